#include <utility>

#include "client/cpp/client.h"
#include "client/cpp/connection.h"
#include "client/cpp/stop_watcher.h"

namespace pursuit::client {

absl::StatusOr<v1::ClassifySummary> Client::Classify(
    const v1::ClassifyRequest& request, const std::function<void(v1::Recognition)>& deliver,
    const std::atomic<bool>* stop,
    const std::function<void(const v1::Waiting&)>& on_waiting) const {
  SolveStopper stopper(*connection_, stop);
  std::optional<v1::Recognition> pending;
  std::optional<v1::ClassifySummary> summary;
  const auto handle = [&](v1::ClassifyResponse& response) {
    stopper.Learn(response.solve_id());
    if (response.has_waiting() && on_waiting) on_waiting(response.waiting());
    if (pending && (response.has_recognition() || response.has_summary())) {
      return absl::DataLossError("the server sent only a part of a recognition");
    }
    if (response.has_summary()) summary = response.summary();
    if (response.has_recognition()) pending = std::move(*response.mutable_recognition());
    if (!pending) return absl::OkStatus();
    absl::Status status;
    if (response.has_chunk()) status = AppendChunk(response.chunk(), *pending);
    // A recognition waits here only while its arrays lack chunks.
    if (status.ok() && FinishArrays(*pending).ok()) deliver(*std::exchange(pending, std::nullopt));
    return status;
  };
  absl::Status status = connection_->StreamOnce(&Stub::Classify, request, handle, stop);
  if (!status.ok()) return status;
  if (!summary) return absl::DataLossError("the server sent no summary");
  return *std::move(summary);
}

absl::StatusOr<v1::AlignResult> Client::Align(const v1::AlignRequest& request) const {
  return connection_->FetchResult(&Stub::Align, request);
}

}  // namespace pursuit::client
