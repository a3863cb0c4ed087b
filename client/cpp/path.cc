#include <utility>

#include "client/cpp/caller.h"
#include "client/cpp/client.h"
#include "client/cpp/stop_watcher.h"

namespace pursuit::client {

absl::StatusOr<v1::PathSummary> Client::SolvePath(const v1::SolvePathRequest& request,
                                                  const PathObserver& observer) const {
  SolveStopper stopper(*connection_, observer.stop);
  std::optional<v1::PathPoint> point;
  std::optional<v1::PathSummary> summary;
  const auto handle = [&](v1::SolvePathResponse& response) {
    stopper.Learn(response.solve_id());
    if (response.has_progress() && observer.on_progress) observer.on_progress(response.progress());
    if (response.has_waiting() && observer.on_waiting) observer.on_waiting(response.waiting());
    if (response.has_summary()) summary = response.summary();
    if (response.has_point()) {
      if (point) return FinishArrays(*point);
      point = std::move(*response.mutable_point());
    }
    if (!point) return absl::OkStatus();
    absl::Status status;
    if (response.has_chunk()) status = AppendChunk(response.chunk(), *point);
    // A point waits here only while its arrays lack chunks.
    if (status.ok() && FinishArrays(*point).ok()) {
      std::optional<v1::PathPoint> whole = std::exchange(point, std::nullopt);
      if (observer.on_point) observer.on_point(*std::move(whole));
    }
    return status;
  };
  absl::Status status =
      StreamWork(*connection_, kSolvePath, multiply_, request, handle, observer.stop);
  if (point || !summary) status.Update(absl::DataLossError("the server sent a part of the path"));
  if (!status.ok()) return status;
  return *std::move(summary);
}

}  // namespace pursuit::client
