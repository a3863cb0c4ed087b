#ifndef PURSUIT_CORE_TASKS_PATH_PLAN_H_
#define PURSUIT_CORE_TASKS_PATH_PLAN_H_

#include "core/driver/run.h"
#include "core/model/validation.h"
#include "core/tasks/path.h"

namespace pursuit {

// A path that passed every check.
struct PathPlan {
  // The task's, as a lasso.
  Problem problem;
  ProblemInfo info;
  RunSettings settings;
  Index count = 0;
  double min_ratio = 0;
  Index folds = 0;
  // Each row's fold, from 0.
  Positions fold_of;
  Index bytes = 0;
};

absl::StatusOr<PathPlan> MakePathPlan(const PathTask& task, const Limits& limits);

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_PATH_PLAN_H_
