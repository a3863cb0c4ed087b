#include "core/tasks/regression.h"

#include <algorithm>
#include <utility>

#include "core/driver/driver.h"
#include "core/functions/loss_fit.h"
#include "core/kernels/arithmetic.h"
#include "core/model/notes.h"
#include "core/model/prior_validation.h"
#include "core/operators/checks.h"
#include "core/solvers/losses/null_model.h"

namespace pursuit {
namespace {

// An instance gets its bounds only after this, and is separable without them.
double LargestWithoutBounds(const Instance& instance, bool /*separable*/) {
  return FindLargestMu(instance, true);
}

}  // namespace

absl::Status Regression::Prepare(const PathTask& task, const PathPlan& plan, const Positions& rows,
                                 bool find_largest, const Context& context) {
  prior_ = &plan.problem.prior;
  const Problem* problem = &plan.problem;
  ProblemInfo info = plan.info;
  if (task.standardize || std::ssize(rows) < info.op.measurements) {
    design_ = MakeDesign(plan.problem, rows, task.standardize);
    problem = &design_.problem;
    info.op.measurements = std::ssize(rows);
    info.op.output_shape = {info.op.measurements};
  }
  absl::StatusOr<Formulation> formulation = Formulation::Make(*problem, info, context.cache);
  if (!formulation.ok()) return formulation.status();
  formulation_.emplace(*std::move(formulation));
  absl::StatusOr<Instance> made = formulation_->MakeInstance(
      0, find_largest ? LargestWithoutBounds : [](const Instance&, bool) { return 1.0; });
  if (!made.ok()) return InPathTerms(made.status());
  instance_.emplace(*std::move(made));
  return absl::OkStatus();
}

absl::StatusOr<PathPoint> Regression::Solve(double mu, RunSettings settings, const Context& context,
                                            bool with_dual) {
  const Units& units = instance_->units;
  const double parameter = mu / units.parameter;
  if (!(parameter < kWidestRatio && parameter > 1 / kWidestRatio)) {
    return Invalid("mu has the value %g, but it must be within a factor of %g of the data's scale",
                   mu, kWidestRatio);
  }
  const Fit& fit = *instance_->fit;
  instance_->fit = fit.loss() != nullptr ? fit.loss()->WithMu(parameter, answer_.outcome.intercept)
                                         : MakeSquares(parameter, fit.absolute());
  answer_.outcome = {};
  // Without its product, the last y is no better a start than the residual.
  if (answer_.Aty.empty()) answer_.y = {};
  settings.keep_products = true;
  Driver(context).Solve({&*instance_, 1}, settings, {&answer_, 1});

  PathPoint point{.outcome = answer_.outcome,
                  .x = formulation_->WriteSignals({{answer_.x, units.x}})};
  if (with_dual) point.y = formulation_->WriteDuals({{answer_.y, units.y}});
  point.intercept = formulation_->Intercept(0, units, answer_.x, answer_.outcome.intercept);
  if (!design_.scale.empty()) Unscale(point);
  point.outcome.intercept = point.intercept;
  PURSUIT_RETURN_IF_ERROR(CheckAnswer({point.x.values, point.y.values, View(&point.intercept, 1)}));
  return point;
}

void Regression::Unscale(PathPoint& point) const {
  std::vector<double> x(point.x.values.begin(), point.x.values.end());
  for (Index j = 0; j < std::ssize(x); ++j) {
    const auto [lower, upper] = BoundsAt(*prior_, j);
    x[j] = std::clamp(x[j] / design_.scale[j], lower, upper);
  }
  point.intercept -= Dot(design_.shift, x);
  point.x = Array::Own(point.x.shape, std::move(x));
}

std::vector<std::string> Regression::Notes() const {
  std::vector<std::string> notes = NotesOnLoss(*instance_, answer_);
  AddNotes(answer_.notes, notes);
  return notes;
}

}  // namespace pursuit
