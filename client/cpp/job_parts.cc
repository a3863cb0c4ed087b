#include "client/cpp/job_parts.h"

namespace pursuit::client {

absl::StatusOr<bool> CollectPart(v1::WatchJobResponse& response, JobParts& parts) {
  absl::Status status;
  if (response.has_point()) {
    parts.points.push_back(std::move(*response.mutable_point()));
  } else if (response.has_recognition()) {
    parts.recognitions.push_back(std::move(*response.mutable_recognition()));
  } else if (response.has_path_summary()) {
    parts.path_summary = response.path_summary();
  } else if (response.has_classify_summary()) {
    parts.classify_summary = response.classify_summary();
  } else if (response.has_chunk() && !parts.points.empty()) {
    status = AppendChunk(response.chunk(), parts.points.back());
  } else if (response.has_chunk() && !parts.recognitions.empty()) {
    status = AppendChunk(response.chunk(), parts.recognitions.back());
  } else {
    return false;
  }
  if (!status.ok()) return status;
  return true;
}

absl::Status FinishParts(JobParts& parts) {
  absl::Status status;
  for (v1::PathPoint& point : parts.points) status.Update(FinishArrays(point));
  for (v1::Recognition& found : parts.recognitions) status.Update(FinishArrays(found));
  return status;
}

}  // namespace pursuit::client
