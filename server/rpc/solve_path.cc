#include "server/convert/path.h"
#include "server/jobs/odometer.h"
#include "server/rpc/handlers.h"
#include "server/rpc/reply.h"
#include "server/rpc/run.h"

namespace pursuit::server {
namespace {

constexpr double kProgressSeconds = 0.1;

using Response = v1::SolvePathResponse;

MessagePtr ProgressMessage(const PathProgress& progress) {
  auto response = std::make_unique<Response>();
  v1::PathProgress& encoded = *response->mutable_progress();
  encoded.set_fold(progress.fold);
  encoded.set_index(progress.index);
  encoded.set_fraction(progress.fraction);
  *encoded.mutable_stats() = Encode(progress.stats);
  return response;
}

}  // namespace

absl::Status HandleSolvePath(Exchange& exchange, const v1::SolvePathRequest& request) {
  Decoder decoder = exchange.MakeDecoder();
  PURSUIT_TRY_ASSIGN(CheckedPath path, CheckPath(decoder, request, exchange.service.config()));

  auto body = [task = std::move(path.task),
               count = path.label.parts()](Run& run) -> absl::StatusOr<Messages> {
    Odometer odometer;
    const auto on_point = [&](const PathPoint& point) {
      run.Send(PartMessages<Response>(run.Record(ToPart(point))));
    };
    const auto on_progress = [&](const PathProgress& progress) {
      if (History* const history = run.history()) {
        history->Add(odometer.Follow(progress));
        history->SetPartsDone(static_cast<Index>(progress.fraction * static_cast<double>(count)));
      }
      run.Report(kProgressSeconds, [&] { return ProgressMessage(progress); });
    };
    PURSUIT_TRY_ASSIGN(const PathSummary summary,
                       SolvePath(task, {on_point, on_progress}, run.context()));
    run.RecordEnd(summary.status, summary.stats);
    return PartMessages<Response>(run.Record(ToPart(summary)));
  };
  return Run::Start(exchange, path.memory_bytes, std::move(body), std::move(path.label));
}

}  // namespace pursuit::server
