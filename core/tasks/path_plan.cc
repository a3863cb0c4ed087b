#include "core/tasks/path_plan.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_replace.h"
#include "core/functions/losses/loss.h"
#include "core/kernels/arithmetic.h"
#include "core/kernels/memory_meter.h"
#include "core/model/loss_validation.h"
#include "core/operators/checks.h"
#include "core/solvers/methods.h"
#include "core/tasks/design.h"
#include "core/tasks/folds.h"

namespace pursuit {
namespace {

constexpr Index kDefaultCount = 100;
// It keeps the summary within one message.
constexpr Index kMostPoints = 10'000;
constexpr double kLeastRatio = 1e-100;

absl::Status CheckScope(const PathTask& task, const ProblemInfo& info) {
  if (info.columns > 1) {
    return Invalid("rhs has %d columns, but a path takes one: ask for a path for each",
                   info.columns);
  }
  if (!task.problem.prior.plus.empty())
    return Invalid("prior.plus makes a sum of priors, but a path takes only l1");
  const Options& options = task.options;
  const std::pair<const char*, bool> unused[] = {
      {"warm_start", options.warm_start.present()},
      {"warm_start_dual", options.warm_start_dual.present()},
      {"debias", options.debias},
      {"reweight", options.reweight > 0}};
  for (const auto& [name, given] : unused) {
    if (given) return Invalid("options.%s does not apply to a path: use it in a solve", name);
  }
  const bool is_table = std::holds_alternative<DenseSpec>(task.problem.op) ||
                        std::holds_alternative<SparseSpec>(task.problem.op);
  const std::pair<const char*, bool> for_tables[] = {{"standardize", task.standardize},
                                                     {"folds", task.folds != 0},
                                                     {"fold_ids", !task.fold_ids.empty()}};
  for (const auto& [name, given] : for_tables) {
    if (given && std::holds_alternative<HostedSpec>(task.problem.op)) {
      return Invalid("%s would copy the matrix, which is held across ranks: leave it out", name);
    }
    if (given && (!is_table || info.is_complex)) {
      return Invalid("%s needs a real matrix, dense or sparse, and a real rhs", name);
    }
  }
  return absl::OkStatus();
}

absl::Status PlanGrid(const PathTask& task, PathPlan& plan) {
  if (!task.mu.present()) {
    plan.count = task.count.value_or(kDefaultCount);
    // With more columns than rows, a smaller μ only fits the noise.
    const bool wide = plan.info.op.measurements < EntriesOf(plan.info.signal_shape);
    plan.min_ratio = task.min_ratio.value_or(wide ? 1e-2 : 1e-4);
    if (plan.count < 1 || plan.count > kMostPoints) {
      return Invalid("count is %d, but it must be from 1 to %d", plan.count, kMostPoints);
    }
    if (plan.min_ratio >= kLeastRatio && plan.min_ratio <= 1) return absl::OkStatus();
    return Invalid("min_ratio is %g, but it must be from %g to 1", plan.min_ratio, kLeastRatio);
  }
  if (task.count || task.min_ratio) {
    return Invalid("mu lists the path's values, so count and min_ratio must be left out");
  }
  PURSUIT_RETURN_IF_ERROR(CheckValues(task.mu, "mu"));
  plan.count = task.mu.size();
  if (task.mu.is_complex || plan.count > kMostPoints) {
    return Invalid("mu must be at most %d real values", kMostPoints);
  }
  const View mu = task.mu.values;
  for (Index k = 0; k < plan.count; ++k) {
    if (mu[k] <= 0 || (k > 0 && mu[k] > mu[k - 1])) {
      return Invalid("mu[%d] is %g, but the values must be above 0, the largest first", k, mu[k]);
    }
  }
  return absl::OkStatus();
}

absl::Status PlanFolds(const PathTask& task, PathPlan& plan) {
  const Index rows = plan.info.op.measurements;
  if (task.fold_seed != 0 && task.folds == 0) {
    return Invalid("fold_seed does not apply without folds");
  }
  if (task.fold_ids.empty()) {
    plan.folds = task.folds;
    if (task.folds == 0) return absl::OkStatus();
    if (task.folds < 2 || task.folds > rows) {
      return Invalid("folds is %d, but it must be at least 2, and at most the matrix's %d rows",
                     task.folds, rows);
    }
    plan.fold_of = LossOf(task.problem.model.loss.kind).data == LossEntry::Data::kLabels
                       ? DealFoldsByClass(task.problem.rhs.values, task.folds, task.fold_seed)
                       : DealFolds(rows, task.folds, task.fold_seed);
    return absl::OkStatus();
  }
  if (task.folds != 0) return Invalid("fold_ids gives the folds, so folds must be left out");
  if (std::ssize(task.fold_ids) != rows) {
    return Invalid("fold_ids has %d entries, but it needs one for each of the %d rows",
                   task.fold_ids.size(), rows);
  }
  std::vector<Index> ids = task.fold_ids;
  std::ranges::sort(ids);
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  plan.folds = std::ssize(ids);
  if (plan.folds < 2) return Invalid("fold_ids names one fold, but it must name at least 2");
  for (const Index id : task.fold_ids) {
    plan.fold_of.push_back(static_cast<Position>(std::ranges::lower_bound(ids, id) - ids.begin()));
  }
  return absl::OkStatus();
}

// Each fold must leave rows that have an answer.
absl::Status CheckFolds(const PathPlan& plan) {
  const Problem& whole = plan.problem;
  if (!plan.info.has_loss && !whole.model.loss.sample_weights.present()) return absl::OkStatus();
  for (Index fold = 1; fold <= plan.folds; ++fold) {
    const Positions rows = plan.Rows(fold, false);
    const Problem part = WithRows(whole, rows);
    const absl::Status verdict = SumAbs(RowsOf(whole.model.loss.sample_weights, rows, 1)) > 0
                                     ? CheckResponse(part, plan.info)
                                     : Invalid("no row has any weight");
    if (!verdict.ok()) {
      return Invalid("folds: without the rows of fold %d of %d, %s. Or choose other folds", fold,
                     plan.folds, verdict.message());
    }
  }
  return absl::OkStatus();
}

// One design is held for each fold that is running.
Index BytesOf(const PathTask& task, const PathPlan& plan) {
  const ProblemInfo& info = plan.info;
  const Index m = EntriesOf(info.op.output_shape) * info.planes();
  const Index n = EntriesOf(info.signal_shape) * info.planes();
  const MethodMemory method =
      plan.settings.method->memory(SizesOf(info, plan.settings.memory_budget));
  Index bytes = info.op.bytes + method.each + method.shared + 8 * 5 * (m + n);
  bytes += MemoryMeter::kFixedBytes;

  const Index design = DesignBytes(task.problem, m, n);
  bytes += task.standardize ? design : plan.folds > 0 ? design - design / plan.folds : 0;
  // The plan has its own copy of a sparse matrix's lists.
  const auto* sparse = std::get_if<SparseSpec>(&task.problem.op);
  const Index lists = sparse != nullptr ? 8 * std::ssize(sparse->column_indices) : 0;
  return lists + plan.folds_at_once * bytes +
         plan.count * (8 * (n + (task.return_duals ? m : 0) + plan.folds) + 1024);
}

}  // namespace

Positions PathPlan::Rows(Index fold, bool held_out) const {
  Positions rows;
  for (Position i = 0; i < info.op.measurements; ++i) {
    if ((fold > 0 && fold_of[i] == fold - 1) == held_out) rows.push_back(i);
  }
  return rows;
}

absl::Status InPathTerms(const absl::Status& status) {
  return {status.code(), absl::StrReplaceAll(status.message(), {{"model.loss", "loss"},
                                                                {"model.intercept", "intercept"}})};
}

absl::StatusOr<PathPlan> MakePathPlan(const PathTask& task, const Limits& limits,
                                      bool scan_matrix) {
  if (task.problem.prior.kind != PriorKind::kL1) {
    return Invalid("prior.kind must be l1 for a path. It may have weights and groups");
  }
  PathPlan plan{task.problem};
  plan.problem.model = {.kind = ModelKind::kLasso,
                        .mu_ratio = 1,
                        .loss = task.problem.model.loss,
                        .intercept = task.intercept};
  // Standardising would spread a NaN over its column before the solve could name its place.
  const absl::StatusOr<ProblemInfo> info =
      CheckProblem(plan.problem, task.options, limits, scan_matrix || task.standardize);
  if (!info.ok()) return InPathTerms(info.status());
  plan.info = *info;
  PURSUIT_RETURN_IF_ERROR(CheckScope(task, plan.info));
  PURSUIT_RETURN_IF_ERROR(PlanGrid(task, plan));
  PURSUIT_RETURN_IF_ERROR(CheckLength(EntriesOf({EntriesOf(info->signal_shape), plan.count}),
                                      "count times the signal's length", limits));
  PURSUIT_RETURN_IF_ERROR(PlanFolds(task, plan));
  PURSUIT_RETURN_IF_ERROR(CheckFolds(plan));
  const absl::StatusOr<const MethodEntry*> method = ChooseMethod(plan.problem, *info, task.options);
  if (!method.ok()) return method.status();

  RunSettings& settings = plan.settings;
  settings = {.method = *method,
              .stop = task.options.stop,
              .max_iterations = task.options.max_iterations,
              .memory_budget = limits.max_memory_bytes};
  settings.tolerance = task.options.tolerance.value_or(settings.tolerance);
  plan.bytes = BytesOf(task, plan);
  settings.memory_budget = BudgetBeside(plan.bytes, limits);
  PURSUIT_RETURN_IF_ERROR(CheckMemory(plan.bytes, limits));
  // As many as fit with room to grow, each with the budget of one, so that the threads do not
  // change the answer.
  plan.folds_at_once = std::max<Index>(1, std::min({Index{task.options.threads}, plan.folds,
                                                    limits.max_memory_bytes / (4 * plan.bytes)}));
  plan.bytes = BytesOf(task, plan);
  return plan;
}

}  // namespace pursuit
