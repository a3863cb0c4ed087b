#ifndef PURSUIT_SERVER_EMBEDDED_H_
#define PURSUIT_SERVER_EMBEDDED_H_

#include <memory>

#include "absl/status/statusor.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace pursuit::server {

// Runs the service inside this process and returns a channel to it. It opens no port, writes no
// file and logs nothing. Uploads are held in memory, and SubmitJob is refused.
//
// The service stops when the last copy of the pointer goes, which a stub's copy delays.
absl::StatusOr<std::shared_ptr<grpc::Channel>> StartEmbedded();

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_EMBEDDED_H_
