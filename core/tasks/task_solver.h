// How recognition and alignment hand their problems to any method of the table.

#ifndef PURSUIT_CORE_TASKS_TASK_SOLVER_H_
#define PURSUIT_CORE_TASKS_TASK_SOLVER_H_

#include <initializer_list>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/driver/run.h"

namespace pursuit {

struct TaskSolver {
  // The problem of `model`. The weights, empty for all 1, are on x, or for l1l1 on b − Ax. The
  // lasso stands in for basis pursuit, with a μ that is small beside b's entries.
  Instance Pose(const Operator& A, Vector b, Vector weights = {}) const;

  ModelKind model = ModelKind::kBp;
  RunSettings settings;
};

// Checks the options, and takes the first of `models` that the named method solves.
absl::StatusOr<TaskSolver> ChooseTaskSolver(const Options& options,
                                            std::initializer_list<ModelKind> models,
                                            const Limits& limits);

// Checks that the pictures are given, real, finite and within the limit on length.
absl::Status CheckPixels(const Array& pictures, std::string_view field, const Limits& limits);

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_TASK_SOLVER_H_
