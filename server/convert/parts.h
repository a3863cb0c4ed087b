// The result of a path or a classification, in the form in which it is sent, shown and stored.

#ifndef PURSUIT_SERVER_CONVERT_PARTS_H_
#define PURSUIT_SERVER_CONVERT_PARTS_H_

#include <vector>

#include "absl/status/statusor.h"
#include "pursuit/v1/job.pb.h"
#include "server/base/bytes.h"

namespace pursuit::server {

// A point, a recognition or a summary. Its arrays have only a type and a shape.
struct Part {
  // The message that `event` holds.
  const google::protobuf::Message& body() const;
  // The fields of body() that hold an array, in the order of their numbers.
  std::vector<const google::protobuf::FieldDescriptor*> ArrayFields() const;

  v1::WatchJobResponse event;
  // The bytes of each of those.
  Pieces arrays;
};

// A result ends with its summary.
using Parts = std::vector<Part>;

inline bool HasParts(const v1::Job& job) {
  return job.kind() == v1::JOB_KIND_PATH || job.kind() == v1::JOB_KIND_CLASSIFY;
}

// The stored form has, for each part, its event in a frame aligned to 8 bytes, and then each
// array's bytes. Arrays are not copied, either way.
Pieces PackParts(const Parts& parts);
absl::StatusOr<Parts> UnpackParts(const Bytes& packed);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_CONVERT_PARTS_H_
