#include "core/tasks/path.h"
#include "server/convert/problem.h"
#include "server/rpc/handlers.h"
#include "server/rpc/reply.h"
#include "server/rpc/run.h"

namespace pursuit::server {
namespace {

constexpr double kProgressSeconds = 0.1;

using Response = v1::SolvePathResponse;

PathTask DecodeTask(Decoder& decoder, const v1::SolvePathRequest& request, const Config& config) {
  PathTask task;
  task.problem.op = DecodeOperator(decoder, request.operator_(), config);
  task.problem.rhs = decoder.Values("rhs", request.rhs());
  task.problem.prior = DecodePrior(decoder, request.prior());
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

MessagePtr ProgressMessage(const PathProgress& progress) {
  auto response = std::make_unique<Response>();
  v1::PathProgress& encoded = *response->mutable_progress();
  encoded.set_fold(progress.fold);
  encoded.set_index(progress.index);
  encoded.set_fraction(progress.fraction);
  *encoded.mutable_stats() = Encode(progress.stats);
  return response;
}

Messages PointMessages(const PathPoint& point) {
  Reply<Response> reply;
  v1::PathPoint& encoded = *reply.head().mutable_point();
  encoded.set_index(point.index);
  *encoded.mutable_outcome() = Encode(point.outcome);
  encoded.set_intercept(point.intercept);
  reply.Attach("x", point.x, *encoded.mutable_x());
  if (point.y.present()) reply.Attach("y", point.y, *encoded.mutable_y());
  return reply.Take();
}

Messages SummaryMessages(const PathSummary& summary) {
  Reply<Response> reply;
  v1::PathSummary& encoded = *reply.head().mutable_summary();
  encoded.set_status(ToApi(kSolveStatuses, summary.status));
  encoded.set_gap(summary.stats.gap);
  encoded.set_tolerance(summary.tolerance);
  encoded.set_iterations(summary.stats.iteration);
  encoded.set_products(summary.stats.products);
  encoded.set_seconds(summary.stats.seconds);
  encoded.mutable_notes()->Assign(summary.notes.begin(), summary.notes.end());
  if (const auto& from = summary.validation) {
    v1::CrossValidation& to = *encoded.mutable_validation();
    to.set_folds(from->folds);
    to.mutable_error()->Assign(from->error.begin(), from->error.end());
    to.mutable_standard_error()->Assign(from->standard_error.begin(), from->standard_error.end());
    to.set_best_index(from->best);
    to.set_sparsest_index(from->sparsest);
  }
  return reply.Take();
}

}  // namespace

absl::Status HandleSolvePath(Exchange& exchange, const v1::SolvePathRequest& request) {
  const Config& config = exchange.service.config();
  Decoder decoder = exchange.MakeDecoder();
  PathTask task = DecodeTask(decoder, request, config);
  PURSUIT_TRY(decoder.status());
  const absl::StatusOr<Index> memory_bytes = PlanPath(task, LimitsOf(config));
  PURSUIT_TRY(NameLimitFlags(memory_bytes.status()));

  auto body = [task = std::move(task)](Run& run) -> absl::StatusOr<Messages> {
    const PathObserver observer{
        .on_point = [&](const PathPoint& point) { run.Send(PointMessages(point)); },
        .on_progress =
            [&](const PathProgress& progress) {
              run.Report(kProgressSeconds, [&] { return ProgressMessage(progress); });
            }};
    PURSUIT_TRY_ASSIGN(const PathSummary summary, SolvePath(task, observer, run.context()));
    return SummaryMessages(summary);
  };
  return Run::Start(exchange, *memory_bytes, std::move(body));
}

}  // namespace pursuit::server
