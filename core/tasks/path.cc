#include "core/tasks/path.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <future>
#include <thread>
#include <utility>

#include "core/driver/driver.h"
#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/kernels/memory_meter.h"
#include "core/model/notes.h"
#include "core/operators/checks.h"
#include "core/operators/matrices/sparse.h"
#include "core/tasks/design.h"
#include "core/tasks/held_out.h"
#include "core/tasks/path_plan.h"
#include "core/tasks/regression.h"

namespace pursuit {
namespace {

// The mean of the folds' errors at one μ, each counted by the weight of its rows, and their scatter
// about it.
struct FoldErrors {
  void Add(double error, double weight) {
    if (weight == 0) return;
    // West's weighted update of a mean and a sum of squares.
    total_weight += weight;
    const double deviation = error - mean;
    mean += deviation * weight / total_weight;
    scatter += weight * deviation * (error - mean);
  }

  double total_weight = 0;
  double mean = 0;
  double scatter = 0;
};

CrossValidation ChooseMu(const std::vector<FoldErrors>& errors, Index folds) {
  CrossValidation result{.folds = folds};
  for (const FoldErrors& one : errors) {
    result.error.push_back(one.mean);
    result.standard_error.push_back(
        std::sqrt(std::max(0.0, one.scatter) / one.total_weight / static_cast<double>(folds - 1)));
  }
  result.best = std::ranges::min_element(result.error) - result.error.begin();
  const double enough = result.error[result.best] + result.standard_error[result.best];
  while (result.error[result.sparsest] > enough) ++result.sparsest;
  return result;
}

// The statuses, counts and notes of some solves.
struct Tally {
  // These two statuses leave points out, so they outrank all others.
  static bool Stops(SolveStatus status) {
    return status == SolveStatus::kCancelled || status == SolveStatus::kTimeLimit;
  }
  bool cut_short() const { return Stops(summary.status); }

  void Add(SolveStatus status, const IterationStats& stats, const std::vector<std::string>& notes) {
    if (!cut_short()) summary.status = Stops(status) ? status : std::max(summary.status, status);
    summary.stats.iteration += stats.iteration;
    summary.stats.products += stats.products;
    summary.stats.gap = std::max(summary.stats.gap, stats.gap);
    AddNotes(notes, summary.notes);
  }

  PathSummary summary;
};

// What the fits without one fold came to.
struct FoldResult {
  absl::Status failure;
  Tally tally;
  double weight = 0;
  std::vector<double> errors;
};

class PathRun {
 public:
  PathRun(const PathTask& task, const PathPlan& plan, const PathObserver& observer,
          const Context& context, const Driver& clock, MemoryMeter& meter)
      : task_(task),
        plan_(plan),
        observer_(observer),
        context_(context),
        clock_(clock),
        meter_(meter),
        mu_(task.mu.values.begin(), task.mu.values.end()),
        results_(plan.folds + 1) {}

  absl::StatusOr<PathSummary> Run() {
    FoldResult& whole = results_.front();
    PURSUIT_RETURN_IF_ERROR(FitPath(0, whole));
    if (!whole.tally.cut_short()) FitFolds();
    std::vector<FoldErrors> errors(plan_.count);
    for (const FoldResult& fold : std::span(results_).subspan(1)) {
      PURSUIT_RETURN_IF_ERROR(fold.failure);
      whole.tally.Add(fold.tally.summary.status, fold.tally.summary.stats,
                      fold.tally.summary.notes);
      for (std::size_t k = 0; k < fold.errors.size(); ++k)
        errors[k].Add(fold.errors[k], fold.weight);
    }
    PathSummary& summary = whole.tally.summary;
    summary.tolerance = plan_.settings.tolerance;
    if (plan_.folds > 0 && !whole.tally.cut_short())
      summary.validation = ChooseMu(errors, plan_.folds);
    if (summary.status != SolveStatus::kSolved)
      summary.notes.push_back(AdviceOn(summary.status, summary.stats));
    return summary;
  }

 private:
  void FitFolds() {
    std::atomic<Index> next = 1;
    const auto work = [&] {
      for (Index fold = next++; fold <= plan_.folds; fold = next++) {
        results_[fold].failure = meter_.Run([&] { return FitPath(fold, results_[fold]); });
        if (!results_[fold].failure.ok() || results_[fold].tally.cut_short())
          next = plan_.folds + 1;
      }
    };
    if (plan_.folds_at_once == 1) return work();
    std::optional<double> seconds = task_.options.time_limit_seconds;
    if (seconds) *seconds -= clock_.seconds();
    const auto work_alone = [&] {
      const ExecutionScope scope(1, context_.cancel, seconds);
      work();
    };
    std::vector<std::future<void>> workers;
    for (Index k = 1; k < plan_.folds_at_once; ++k)
      workers.push_back(std::async(std::launch::async, work_alone));
    work_alone();
    for (std::future<void>& worker : workers) worker.get();
  }

  // Fits all rows but those of `fold`, which counts from 1.
  absl::Status FitPath(Index fold, FoldResult& result) {
    PathProgress progress{.fold = fold};
    Context context{.cache = context_.cache};
    // Only the calling thread may call the observer.
    if (observer_.on_progress && std::this_thread::get_id() == caller_) {
      context.on_progress = [&](const IterationStats& stats) {
        progress.stats = stats;
        progress.fraction =
            static_cast<double>(solves_) / static_cast<double>((plan_.folds + 1) * plan_.count);
        observer_.on_progress(progress);
      };
    }
    const Positions rows = plan_.Rows(fold, false);
    Regression regression;
    absl::Status prepared;
    const auto prepare = [&] {
      prepared = regression.Prepare(task_, plan_, rows, mu_.empty(), context);
    };
    if (!UnlessAbandoned(true, prepare) || (absl::IsCancelled(prepared) && Cancelled())) {
      result.tally.Add(SolveStatus::kCancelled, {}, {});
      return absl::OkStatus();
    }
    PURSUIT_RETURN_IF_ERROR(prepared);
    if (mu_.empty()) SetGrid(regression.mu());
    std::optional<HeldOut> held_out;
    double share = 1;
    if (fold > 0) {
      result.weight = held_out.emplace(plan_.problem, plan_.Rows(fold, true)).weight();
      // The loss sums over rows, so fewer of them need a smaller μ for the same balance.
      const double kept = SumAbs(RowsOf(plan_.problem.model.loss.sample_weights, rows, 1));
      share = kept / (kept + result.weight);
    }
    for (Index k = 0; k < plan_.count && !result.tally.cut_short(); ++k) {
      progress.index = k;
      absl::StatusOr<PathPoint> point = regression.Solve(share * mu_[k], plan_.settings, context,
                                                         fold == 0 && task_.return_duals);
      if (!point.ok()) return point.status();
      point->index = k;
      result.tally.Add(point->outcome.status, point->outcome.stats, regression.Notes());
      if (held_out) {
        result.errors.push_back(held_out->Error(point->x.values, point->intercept));
      } else if (observer_.on_point) {
        observer_.on_point(*std::move(point));
      }
      const bool last = ++solves_ == (plan_.folds + 1) * plan_.count;
      if (!last && Interrupted()) result.tally.Add(InterruptedStatus(), {}, {});
    }
    return absl::OkStatus();
  }

  void SetGrid(double largest) {
    const auto steps = static_cast<double>(std::max<Index>(1, plan_.count - 1));
    for (Index k = 0; k < plan_.count; ++k) {
      mu_.push_back(largest * std::pow(plan_.min_ratio, static_cast<double>(k) / steps));
    }
  }

  const PathTask& task_;
  const PathPlan& plan_;
  const PathObserver& observer_;
  const Context& context_;
  const Driver& clock_;
  MemoryMeter& meter_;
  const std::thread::id caller_ = std::this_thread::get_id();
  std::vector<double> mu_;
  std::vector<FoldResult> results_;  // The fit to all rows, and then each fold.
  std::atomic<Index> solves_ = 0;
};

}  // namespace

absl::StatusOr<Index> PlanPath(const PathTask& task, const Limits& limits) {
  const absl::StatusOr<PathPlan> plan = MakePathPlan(task, limits, true);
  if (!plan.ok()) return plan.status();
  return plan->bytes;
}

absl::StatusOr<PathSummary> SolvePath(const PathTask& task, const PathObserver& observer,
                                      const Context& context) {
  const Driver clock(context);
  absl::StatusOr<PathPlan> plan = MakePathPlan(task, context.limits, false);
  if (!plan.ok()) return plan.status();
  const ExecutionScope scope(task.options.threads, context.cancel, task.options.time_limit_seconds);
  MemoryMeter meter(context, plan->bytes);
  absl::StatusOr<PathSummary> summary = meter.Run([&] {
    const auto* sparse = std::get_if<SparseSpec>(&task.problem.op);
    if (sparse != nullptr && sparse->by_columns && (plan->folds > 0 || task.standardize))
      plan->problem.op = ByRows(*sparse);
    return PathRun(task, *plan, observer, context, clock, meter).Run();
  });
  PURSUIT_RETURN_IF_ERROR(scope.failure());
  if (summary.ok()) summary->stats.seconds = clock.seconds();
  return summary;
}

}  // namespace pursuit
