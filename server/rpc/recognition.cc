#include "core/tasks/classify.h"
#include "server/convert/problem.h"
#include "server/rpc/handlers.h"
#include "server/rpc/reply.h"
#include "server/rpc/run.h"

namespace pursuit::server {
namespace {

template <typename Request>
std::optional<Placement> DecodeStart(const Request& request) {
  if (!request.has_start()) return std::nullopt;
  const v1::Placement& start = request.start();
  return Placement{start.x(), start.y(), start.has_scale() ? start.scale() : 1, start.degrees()};
}

v1::Alignment EncodeAlignment(const Alignment& alignment) {
  v1::Alignment encoded;
  v1::Placement& placement = *encoded.mutable_placement();
  placement.set_x(alignment.placement.x);
  placement.set_y(alignment.placement.y);
  placement.set_scale(alignment.placement.scale);
  placement.set_degrees(alignment.placement.degrees);
  encoded.set_converged(alignment.converged());
  encoded.set_failure(alignment.failure);
  encoded.set_misfit(alignment.misfit);
  encoded.set_steps(alignment.steps);
  encoded.set_iterations(alignment.iterations);
  return encoded;
}

Messages RecognitionMessages(const Recognition& found) {
  Reply<v1::ClassifyResponse> reply;
  v1::Recognition& encoded = *reply.head().mutable_recognition();
  encoded.set_index(found.index);
  if (found.label) encoded.set_label(*found.label);
  if (found.nearest) encoded.set_nearest(*found.nearest);
  encoded.set_concentration(found.concentration);
  *encoded.mutable_outcome() = Encode(found.outcome);
  if (found.alignment) *encoded.mutable_alignment() = EncodeAlignment(*found.alignment);
  reply.Attach("residuals", found.residuals, *encoded.mutable_residuals());
  if (found.cleaned.present()) reply.Attach("cleaned", found.cleaned, *encoded.mutable_cleaned());
  return reply.Take();
}

Messages SummaryMessage(const ClassifySummary& summary) {
  v1::ClassifyResponse response;
  v1::ClassifySummary& encoded = *response.mutable_summary();
  encoded.set_status(ToApi(kSolveStatuses, summary.status));
  encoded.set_algorithm(summary.algorithm);
  encoded.set_model(ToApi(kModelKinds, summary.model));
  encoded.set_tolerance(summary.tolerance);
  encoded.set_seconds(summary.seconds);
  return Only(std::move(response));
}

}  // namespace

absl::Status HandleClassify(Exchange& exchange, const v1::ClassifyRequest& request) {
  const Config& config = exchange.service.config();
  Decoder decoder = exchange.MakeDecoder();
  ClassifyTask task{.train = decoder.Values("train", request.train()),
                    .labels = {request.labels().begin(), request.labels().end()},
                    .queries = decoder.Values("queries", request.queries()),
                    .options = DecodeOptions(decoder, request.options(), config),
                    .min_concentration = request.min_concentration(),
                    .return_cleaned = request.return_cleaned(),
                    .align = request.align(),
                    .start = DecodeStart(request)};
  PURSUIT_TRY(decoder.status());
  const absl::StatusOr<Index> memory_bytes = PlanClassify(task, LimitsOf(config));
  PURSUIT_TRY(NameLimitFlags(memory_bytes.status()));

  auto body = [task = std::move(task)](Run& run) -> absl::StatusOr<Messages> {
    const auto send = [&run](const Recognition& found) { run.Send(RecognitionMessages(found)); };
    PURSUIT_TRY_ASSIGN(const ClassifySummary summary, Classify(task, send, run.context()));
    return SummaryMessage(summary);
  };
  return Run::Start(exchange, *memory_bytes, std::move(body));
}

absl::Status HandleAlign(Exchange& exchange, const v1::AlignRequest& request) {
  const Config& config = exchange.service.config();
  Decoder decoder = exchange.MakeDecoder();
  AlignTask task{.gallery = decoder.Values("gallery", request.gallery()),
                 .image = decoder.Values("image", request.image()),
                 .start = DecodeStart(request),
                 .options = DecodeOptions(decoder, request.options(), config)};
  PURSUIT_TRY(decoder.status());
  const absl::StatusOr<Index> memory_bytes = PlanAlign(task, LimitsOf(config));
  PURSUIT_TRY(NameLimitFlags(memory_bytes.status()));

  auto body = [task = std::move(task)](Run& run) -> absl::StatusOr<Messages> {
    PURSUIT_TRY_ASSIGN(const AlignResult result, Align(task, run.context()));
    Reply<v1::AlignResponse> reply;
    v1::AlignResult& encoded = *reply.head().mutable_result();
    *encoded.mutable_alignment() = EncodeAlignment(result.alignment);
    encoded.set_algorithm(result.algorithm);
    encoded.set_seconds(result.seconds);
    reply.Attach("aligned", result.aligned, *encoded.mutable_aligned());
    return reply.Take();
  };
  return Run::Start(exchange, *memory_bytes, std::move(body));
}

}  // namespace pursuit::server
