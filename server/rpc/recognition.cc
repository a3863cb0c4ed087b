#include "server/convert/recognition.h"

#include <algorithm>

#include "server/convert/problem.h"
#include "server/jobs/odometer.h"
#include "server/rpc/handlers.h"
#include "server/rpc/reply.h"
#include "server/rpc/run.h"

namespace pursuit::server {

absl::Status HandleClassify(Exchange& exchange, const v1::ClassifyRequest& request) {
  Decoder decoder = exchange.MakeDecoder();
  PURSUIT_TRY_ASSIGN(CheckedClassify checked,
                     CheckClassify(decoder, request, exchange.service.config()));

  auto body = [task = std::move(checked.task)](Run& run) -> absl::StatusOr<Messages> {
    Odometer odometer;
    double gap = 0;
    Index done = 0;
    const auto send = [&](const Recognition& found) {
      gap = std::max(gap, found.outcome.stats.gap);
      odometer.Add(found.outcome.stats);
      if (History* const history = run.history()) {
        history->Add(odometer.Total(gap));
        if (found.outcome.status != SolveStatus::kCancelled) history->SetPartsDone(++done);
      }
      run.Send(PartMessages<v1::ClassifyResponse>(run.Record(ToPart(found))));
    };
    PURSUIT_TRY_ASSIGN(const ClassifySummary summary, Classify(task, send, run.context()));
    run.RecordEnd(summary.status, odometer.Total(gap));
    return PartMessages<v1::ClassifyResponse>(run.Record(ToPart(summary)));
  };
  return Run::Start(exchange, checked.memory_bytes, std::move(body), std::move(checked.label));
}

absl::Status HandleAlign(Exchange& exchange, const v1::AlignRequest& request) {
  const Config& config = exchange.service.config();
  Decoder decoder = exchange.MakeDecoder();
  AlignTask task{.gallery = decoder.Values("gallery", request.gallery()),
                 .image = decoder.Values("image", request.image()),
                 .start = DecodeStart(request),
                 .options = DecodeOptions(decoder, request.options(), config)};
  PURSUIT_TRY(decoder.status());
  PURSUIT_TRY_ASSIGN(const Index memory_bytes, PlanAlign(task, LimitsOf(config)));

  auto body = [task = std::move(task)](Run& run) -> absl::StatusOr<Messages> {
    PURSUIT_TRY_ASSIGN(const AlignResult result, Align(task, run.context()));
    Reply<v1::AlignResponse> reply;
    v1::AlignResult& encoded = *reply.head().mutable_result();
    *encoded.mutable_alignment() = Encode(result.alignment);
    encoded.set_algorithm(result.algorithm);
    encoded.set_seconds(result.seconds);
    reply.Attach("aligned", result.aligned, *encoded.mutable_aligned());
    return reply.Take();
  };
  return Run::Start(exchange, memory_bytes, std::move(body));
}

}  // namespace pursuit::server
