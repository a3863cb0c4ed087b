// Gathers the result of a job that is a path or a classification. Not for callers of the library.

#ifndef PURSUIT_CLIENT_CPP_JOB_PARTS_H_
#define PURSUIT_CLIENT_CPP_JOB_PARTS_H_

#include "client/cpp/client.h"

namespace pursuit::client {

// If the response belongs to such a result, moves its content to `parts` and returns true.
absl::StatusOr<bool> CollectPart(v1::WatchJobResponse& response, JobParts& parts);
// Checks that every array is whole.
absl::Status FinishParts(JobParts& parts);

}  // namespace pursuit::client

#endif  // PURSUIT_CLIENT_CPP_JOB_PARTS_H_
