#include "server/jobs/work.h"

namespace pursuit::server {

absl::StatusOr<Work> PlanWork(Decoder& decoder, const v1::SubmitJobRequest& request,
                              const Config& config) {
  if (!request.has_path() && !request.has_classify())
    return PlanSolveWork(decoder, request, config);
  if (request.has_problem() || request.has_options()) {
    return Invalid(request.has_problem() ? "problem" : "options", " is set, but ",
                   request.has_path() ? "path" : "classify", " has its own: leave it out");
  }
  return request.has_path() ? PlanPathWork(decoder, request.path(), config)
                            : PlanClassifyWork(decoder, request.classify(), config);
}

Parts ResumedParts(const Host& host, v1::WatchJobResponse::EventCase summary) {
  if (host.checkpoint.view.empty()) return {};
  absl::StatusOr<Parts> parts = UnpackParts(host.checkpoint);
  if (parts.ok() && parts->back().event.event_case() == summary) return *std::move(parts);
  host.on_unusable_checkpoint(parts.ok() ? absl::DataLossError("it is of another kind of job")
                                         : parts.status());
  return {};
}

}  // namespace pursuit::server
