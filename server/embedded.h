#ifndef PURSUIT_SERVER_EMBEDDED_H_
#define PURSUIT_SERVER_EMBEDDED_H_

#include <memory>

#include "absl/status/statusor.h"
#include "server/convert/loans.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace pursuit::server {

// The service stops when the last copy of these pointers goes, which a stub's copy delays.
struct Embedded {
  std::shared_ptr<grpc::Channel> channel;
  std::shared_ptr<Loans> loans;
};

// Runs the service inside this process. It opens no port, writes no file and logs nothing. Uploads
// are held in memory, and SubmitJob is refused.
absl::StatusOr<Embedded> StartEmbedded();

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_EMBEDDED_H_
