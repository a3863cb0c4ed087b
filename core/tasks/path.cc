#include "core/tasks/path.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/driver/driver.h"
#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/model/formulation.h"
#include "core/model/notes.h"
#include "core/operators/checks.h"
#include "core/operators/matrices/centered.h"
#include "core/tasks/design.h"
#include "core/tasks/path_plan.h"

namespace pursuit {
namespace {

// The lasso on one set of rows. All its solves share one operator, and with it what the methods
// have computed from the matrix, and each starts from the answer before.
class Regression {
 public:
  absl::Status Prepare(const PathTask& task, const PathPlan& plan, const Positions& rows,
                       const Context& context) {
    const Problem* problem = &plan.problem;
    ProblemInfo info = plan.info;
    if (task.intercept || task.standardize || std::ssize(rows) < info.op.measurements) {
      design_ = MakeDesign(plan.problem, rows, task.intercept, task.standardize);
      designed_ = {std::move(design_.op), problem->prior, problem->model, design_.rhs};
      problem = &designed_;
      info.op.measurements = std::ssize(rows);
      info.op.output_shape = {info.op.measurements};
    }
    absl::StatusOr<Formulation> formulation = Formulation::Make(*problem, info, context.cache);
    if (!formulation.ok()) return formulation.status();
    formulation_.emplace(*std::move(formulation));
    absl::StatusOr<Instance> made = formulation_->MakeInstance(0);
    if (!made.ok()) return made.status();
    if (design_.needs_centering) centered_.emplace(made->A);
    if (centered_) {
      instance_.emplace(Instance{.A = *centered_,
                                 .b = std::move(made->b),
                                 .fit = made->fit,
                                 .priors = made->priors,
                                 .units = made->units});
    } else {
      instance_.emplace(*std::move(made));
    }
    return absl::OkStatus();
  }

  // The smallest μ whose answer is zero. If every μ gives zero, any.
  double LargestMu() const {
    const double largest = pursuit::LargestMu(*instance_, true);
    return (largest > 0 ? largest : 1) * instance_->units.parameter;
  }

  const std::vector<std::string>& notes() const { return answer_.notes; }

  absl::StatusOr<PathPoint> Solve(double mu, RunSettings settings, const Context& context,
                                  bool with_dual) {
    const Units& units = instance_->units;
    const double parameter = mu / units.parameter;
    if (!(parameter < kWidestRatio && parameter > 1 / kWidestRatio)) {
      return Invalid(
          "mu has the value %g, but it must be within a factor of %g of the data's scale", mu,
          kWidestRatio);
    }
    instance_->fit = MakeSquares(parameter, instance_->fit->absolute());
    answer_.outcome = {};
    // Without its product, the last y is no better a start than the residual.
    if (answer_.Aty.empty()) answer_.y = {};
    settings.keep_products = true;
    Driver(context).Solve({&*instance_, 1}, settings, {&answer_, 1});

    PathPoint point{.outcome = answer_.outcome,
                    .x = formulation_->WriteSignals({{answer_.x, units.x}})};
    if (with_dual) point.y = formulation_->WriteDuals({{answer_.y, units.y}});
    if (!design_.scale.empty()) {
      std::vector<double> x(point.x.values.begin(), point.x.values.end());
      for (Index j = 0; j < std::ssize(x); ++j) x[j] /= design_.scale[j];
      point.intercept = design_.rhs_mean - Dot(design_.mean, x);
      point.x = Array::Own(point.x.shape, std::move(x));
    }
    PURSUIT_RETURN_IF_ERROR(
        CheckAnswer({point.x.values, point.y.values, View(&point.intercept, 1)}));
    return point;
  }

 private:
  Design design_;
  Problem designed_;
  std::optional<Formulation> formulation_;
  std::optional<CenteredOperator> centered_;
  std::optional<Instance> instance_;
  Answer answer_;
};

// The mean of the folds' errors at one μ, each counted by its rows, and their scatter about it.
struct FoldErrors {
  void Add(double error, double rows) {
    total_rows += rows;
    const double surprise = error - mean;
    mean += surprise * rows / total_rows;
    scatter += rows * surprise * (error - mean);
  }

  double total_rows = 0;
  double mean = 0;
  double scatter = 0;
};

CrossValidation Choose(const std::vector<FoldErrors>& errors, Index folds) {
  CrossValidation result{.folds = folds};
  for (const FoldErrors& one : errors) {
    result.error.push_back(one.mean);
    result.standard_error.push_back(
        std::sqrt(std::max(0.0, one.scatter) / one.total_rows / static_cast<double>(folds - 1)));
  }
  result.best = std::ranges::min_element(result.error) - result.error.begin();
  const double enough = result.error[result.best] + result.standard_error[result.best];
  while (result.error[result.sparsest] > enough) ++result.sparsest;
  return result;
}

class PathRun {
 public:
  PathRun(const PathTask& task, const PathPlan& plan, const PathObserver& observer,
          const Context& context)
      : task_(task),
        plan_(plan),
        observer_(observer),
        context_{.cache = context.cache},
        errors_(plan.count) {
    summary_.tolerance = plan.settings.tolerance;
    if (!observer.on_progress) return;
    context_.on_progress = [this](const IterationStats& stats) {
      progress_.stats = stats;
      progress_.fraction = static_cast<double>(progress_.fold * plan_.count + progress_.index) /
                           static_cast<double>((plan_.folds + 1) * plan_.count);
      observer_.on_progress(progress_);
    };
  }

  absl::StatusOr<PathSummary> Finish() {
    for (Index fold = 0; fold <= plan_.folds && !cut_short_; ++fold) {
      PURSUIT_RETURN_IF_ERROR(Trace(fold));
    }
    if (plan_.folds > 0 && !cut_short_) summary_.validation = Choose(errors_, plan_.folds);
    if (summary_.status != SolveStatus::kSolved)
      summary_.notes.push_back(AdviceOn(summary_.status, summary_.stats));
    return summary_;
  }

 private:
  // Fits all rows but those of `fold`, which counts from 1.
  absl::Status Trace(Index fold) {
    const Index m = plan_.info.op.measurements;
    Positions rows;
    Positions held_out;
    for (Position i = 0; i < m; ++i) {
      (fold > 0 && plan_.fold_of[i] == fold - 1 ? held_out : rows).push_back(i);
    }
    Regression regression;
    PURSUIT_RETURN_IF_ERROR(regression.Prepare(task_, plan_, rows, context_));
    if (fold == 0) SetGrid(regression);
    // The squared error sums over rows, so fewer of them need a smaller μ for the same balance.
    const double share = static_cast<double>(rows.size()) / static_cast<double>(m);
    for (Index k = 0; k < plan_.count && !cut_short_; ++k) {
      progress_ = {.fold = fold, .index = k};
      absl::StatusOr<PathPoint> point = regression.Solve(share * mu_[k], plan_.settings, context_,
                                                         fold == 0 && task_.return_duals);
      if (!point.ok()) return point.status();
      point->index = k;
      Count(point->outcome);
      AddNotes(regression.notes(), summary_.notes);
      if (fold > 0) {
        errors_[k].Add(MeanSquaredError(plan_.problem, held_out, point->x.values, point->intercept),
                       static_cast<double>(held_out.size()));
      } else if (observer_.on_point) {
        observer_.on_point(*std::move(point));
      }
      const bool last = fold == plan_.folds && k + 1 == plan_.count;
      if (!last && Interrupted())
        Count({Cancelled() ? SolveStatus::kCancelled : SolveStatus::kTimeLimit});
    }
    return absl::OkStatus();
  }

  void SetGrid(const Regression& regression) {
    mu_.assign(task_.mu.values.begin(), task_.mu.values.end());
    if (!mu_.empty()) return;
    const double largest = regression.LargestMu();
    const auto steps = static_cast<double>(std::max<Index>(1, plan_.count - 1));
    for (Index k = 0; k < plan_.count; ++k) {
      mu_.push_back(largest * std::pow(plan_.min_ratio, static_cast<double>(k) / steps));
    }
  }

  void Count(const Outcome& outcome) {
    const SolveStatus status = outcome.status;
    // Points are missing after these two, which outranks all else.
    const bool stops = status == SolveStatus::kCancelled || status == SolveStatus::kTimeLimit;
    summary_.status = stops ? status : std::max(summary_.status, status);
    cut_short_ = cut_short_ || stops;
    summary_.stats.iteration += outcome.stats.iteration;
    summary_.stats.products += outcome.stats.products;
    summary_.stats.gap = std::max(summary_.stats.gap, outcome.stats.gap);
  }

  const PathTask& task_;
  const PathPlan& plan_;
  const PathObserver& observer_;
  Context context_;
  std::vector<double> mu_;
  std::vector<FoldErrors> errors_;
  PathProgress progress_;
  PathSummary summary_;
  bool cut_short_ = false;
};

}  // namespace

absl::StatusOr<Index> PlanPath(const PathTask& task, const Limits& limits) {
  const absl::StatusOr<PathPlan> plan = MakePathPlan(task, limits);
  if (!plan.ok()) return plan.status();
  return plan->bytes;
}

absl::StatusOr<PathSummary> SolvePath(const PathTask& task, const PathObserver& observer,
                                      const Context& context) {
  const Driver clock(context);
  const absl::StatusOr<PathPlan> plan = MakePathPlan(task, context.limits);
  if (!plan.ok()) return plan.status();
  const ExecutionScope scope(task.options.threads, context.cancel, task.options.time_limit_seconds);
  absl::StatusOr<PathSummary> summary = PathRun(task, *plan, observer, context).Finish();
  PURSUIT_RETURN_IF_ERROR(scope.failure());
  if (summary.ok()) summary->stats.seconds = clock.seconds();
  return summary;
}

}  // namespace pursuit
