#include "core/solve.h"

#include <optional>
#include <utility>

#include "server/base/text.h"
#include "server/convert/problem.h"
#include "server/rpc/handlers.h"
#include "server/rpc/reply.h"
#include "server/rpc/run.h"

namespace pursuit::server {

absl::Status HandleSolve(Exchange& exchange, const v1::SolveRequest& request) {
  const double interval =
      request.has_progress_interval_seconds() ? request.progress_interval_seconds() : 0.1;
  if (!(interval >= 0)) {
    return Invalid("progress_interval_seconds is ", interval, ", but must be at least 0");
  }
  PURSUIT_TRY(CheckLabel("name", request.name()));
  Decoder decoder = exchange.MakeDecoder();
  PURSUIT_TRY_ASSIGN(CheckedSolve checked, CheckSolve(decoder, request.problem(), request.options(),
                                                      exchange.service.config()));
  const Index memory_bytes = checked.planned.memory_bytes;
  // A trial shows no progress, so it must be over before any is due. A request with an upload
  // has changed threads already.
  constexpr Index kTinyEntries = 256;
  const bool tiny = checked.planned.entries <= kTinyEntries &&
                    interval > Scheduler::kTinyTrialSeconds && decoder.uploads().empty();
  v1::Job label = checked.label;
  label.set_name(request.name());
  auto body = [solve = std::move(checked), interval,
               previews = request.previews()](Run& run) -> absl::StatusOr<Messages> {
    Context context = run.context();
    // The latest one goes with the next message.
    std::optional<v1::Preview> preview;
    History* const history = run.history();
    if (previews || history != nullptr) {
      context.on_preview = [&](const Preview& latest) {
        if (previews) preview = Encode(latest);
        if (history != nullptr) history->SetPreview(latest);
      };
    }
    context.on_progress = [&](const IterationStats& stats) {
      if (history != nullptr) history->Add(stats);
      run.Report(interval, [&] {
        auto response = std::make_unique<v1::SolveResponse>();
        *response->mutable_progress()->mutable_stats() = Encode(stats);
        if (preview) response->mutable_progress()->mutable_preview()->Swap(&*preview);
        preview.reset();
        return response;
      });
    };
    PURSUIT_TRY_ASSIGN(Solution solution,
                       SolvePlanned(solve.problem, solve.options, solve.planned, context));
    run.RecordResult(solution);
    return ResultMessages<v1::SolveResponse>(std::move(solution));
  };
  return Run::Start(exchange, memory_bytes, std::move(body), std::move(label), tiny);
}

absl::Status HandleStopSolve(Exchange& exchange, const v1::StopSolveRequest& request) {
  const auto answer = [call = exchange.call, id = request.solve_id()](bool found) {
    if (!found) {
      return call->Fail(absl::NotFoundError(
          absl::StrCat("there is no solve ", Quote(id), ": its call has ended")));
    }
    call->SetSubject(id);
    call->Finish(Only(v1::StopSolveResponse()));
  };
  exchange.service.StopRun(exchange.tenant, request.solve_id(), answer);
  return absl::OkStatus();
}

}  // namespace pursuit::server
