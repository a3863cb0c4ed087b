#ifndef PURSUIT_CORE_TASKS_REGRESSION_H_
#define PURSUIT_CORE_TASKS_REGRESSION_H_

#include <optional>
#include <string>
#include <vector>

#include "core/model/formulation.h"
#include "core/tasks/design.h"
#include "core/tasks/path_plan.h"

namespace pursuit {

// The lasso on one set of rows. All its solves share one operator, and with it what the methods
// have computed from the matrix, and each starts from the answer before.
class Regression {
 public:
  // Comes before any other call. The plan must outlive this object.
  absl::Status Prepare(const PathTask& task, const PathPlan& plan, const Positions& rows,
                       bool find_largest, const Context& context);

  // After Prepare with `find_largest`: the smallest μ whose answer is zero, or any if every μ gives
  // zero.
  double mu() const { return instance_->fit->parameter() * instance_->units.parameter; }

  absl::StatusOr<PathPoint> Solve(double mu, RunSettings settings, const Context& context,
                                  bool with_dual);

  // Those of the last solve.
  std::vector<std::string> Notes() const;

 private:
  // Takes a point from the design's centred and scaled columns to the caller's.
  void Unscale(PathPoint& point) const;

  const PriorSpec* prior_ = nullptr;
  Design design_;
  std::optional<Formulation> formulation_;
  std::optional<Instance> instance_;
  Answer answer_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_REGRESSION_H_
