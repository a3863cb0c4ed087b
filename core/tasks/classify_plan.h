#ifndef PURSUIT_CORE_TASKS_CLASSIFY_PLAN_H_
#define PURSUIT_CORE_TASKS_CLASSIFY_PLAN_H_

#include "core/tasks/classify.h"
#include "core/tasks/picture.h"
#include "core/tasks/task_solver.h"

namespace pursuit {

// A classification that passed every check.
struct ClassifyPlan {
  // Of one training picture.
  Shape shape;
  Index pixels = 0;
  Index queries = 0;
  // The queries that are solved side by side.
  Index together = 1;
  TaskSolver solver;
  // With `align`: the size of a query, and what solves the linearised problems.
  PictureView query_shape;
  TaskSolver aligning;
  Index bytes = 0;
};

absl::StatusOr<ClassifyPlan> MakeClassifyPlan(const ClassifyTask& task, const Limits& limits);

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_CLASSIFY_PLAN_H_
