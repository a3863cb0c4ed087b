#ifndef PURSUIT_CORE_TASKS_PATH_PLAN_H_
#define PURSUIT_CORE_TASKS_PATH_PLAN_H_

#include "core/driver/run.h"
#include "core/model/validation.h"
#include "core/tasks/path.h"

namespace pursuit {

// A path that passed every check.
struct PathPlan {
  // The rows of a fold if `held_out`, and otherwise all the others. Folds count from 1, and fold 0
  // has no rows.
  Positions Rows(Index fold, bool held_out) const;

  // The task's problem, as a lasso.
  Problem problem;
  ProblemInfo info;
  RunSettings settings;
  Index count = 0;
  double min_ratio = 0;
  Index folds = 0;
  // Each row's fold, from 0.
  Positions fold_of;
  Index folds_at_once = 1;
  Index bytes = 0;
};

// `scan_matrix` is as for PlanSolve.
absl::StatusOr<PathPlan> MakePathPlan(const PathTask& task, const Limits& limits, bool scan_matrix);

// An error of a problem, with the fields named as a path's request has them.
absl::Status InPathTerms(const absl::Status& status);

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_PATH_PLAN_H_
