#include "server/convert/path.h"

#include "core/operators/checks.h"
#include "core/tasks/path_plan.h"
#include "server/convert/problem.h"
#include "server/convert/solution.h"

namespace pursuit::server {
namespace {

PathTask DecodeTask(Decoder& decoder, const v1::SolvePathRequest& request, const Config& config) {
  PathTask task;
  task.problem.op = DecodeOperator(decoder, request.operator_(), config);
  task.problem.rhs = decoder.Values("rhs", request.rhs());
  task.problem.prior = DecodePrior(decoder, request.prior());
  task.problem.model.loss = DecodeLoss(decoder, "loss", request.loss());
  task.options = DecodeOptions(decoder, request.options(), config);
  if (request.has_count()) task.count = request.count();
  if (request.has_min_ratio()) task.min_ratio = request.min_ratio();
  task.mu = decoder.Values("mu", request.mu());
  task.intercept = request.intercept();
  task.standardize = request.standardize();
  task.folds = request.folds();
  task.fold_seed = request.fold_seed();
  task.fold_ids = decoder.Indices("fold_ids", request.fold_ids());
  task.return_duals = request.return_duals();
  return task;
}

}  // namespace

absl::StatusOr<CheckedPath> CheckPath(Decoder& decoder, const v1::SolvePathRequest& request,
                                      const Config& config) {
  PathTask task = DecodeTask(decoder, request, config);
  PURSUIT_TRY(decoder.status());
  PURSUIT_TRY_ASSIGN(const PathPlan plan, MakePathPlan(task, LimitsOf(config), !config.embedded));
  v1::Job label;
  label.set_kind(v1::JOB_KIND_PATH);
  label.set_description(
      absl::StrCat("path, ", plan.count, plan.count == 1 ? " point, " : " points, ",
                   plan.folds > 0 ? absl::StrCat(plan.folds, " folds, ") : "",
                   plan.info.op.measurements, "×", EntriesOf(plan.info.signal_shape)));
  label.set_tolerance(plan.settings.tolerance);
  label.set_parts(plan.count);
  return CheckedPath{std::move(task), plan.bytes, std::move(label), plan.min_ratio, plan.folds};
}

Part ToPart(const PathPoint& point) {
  Part part;
  v1::PathPoint& encoded = *part.event.mutable_point();
  encoded.set_index(point.index);
  *encoded.mutable_outcome() = Encode(point.outcome);
  encoded.set_intercept(point.intercept);
  part.arrays.push_back(EncodeHeader(point.x, *encoded.mutable_x()));
  if (point.y.present()) part.arrays.push_back(EncodeHeader(point.y, *encoded.mutable_y()));
  return part;
}

Part ToPart(const PathSummary& summary) {
  Part part;
  v1::PathSummary& encoded = *part.event.mutable_path_summary();
  encoded.set_status(ToApi(kSolveStatuses, summary.status));
  encoded.set_gap(summary.stats.gap);
  encoded.set_tolerance(summary.tolerance);
  encoded.mutable_notes()->Assign(summary.notes.begin(), summary.notes.end());
  encoded.set_iterations(summary.stats.iteration);
  encoded.set_products(summary.stats.products);
  encoded.set_seconds(summary.stats.seconds);
  if (const auto& from = summary.validation) {
    v1::CrossValidation& to = *encoded.mutable_validation();
    to.set_folds(from->folds);
    to.mutable_error()->Assign(from->error.begin(), from->error.end());
    to.mutable_standard_error()->Assign(from->standard_error.begin(), from->standard_error.end());
    to.set_best_index(from->best);
    to.set_sparsest_index(from->sparsest);
  }
  return part;
}

}  // namespace pursuit::server
