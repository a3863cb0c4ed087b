#ifndef PURSUIT_SERVER_SERVER_H_
#define PURSUIT_SERVER_SERVER_H_

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/base/config.h"
#include "server/store/store.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace pursuit::server {

class Service;

// The service, served over gRPC.
class Server {
 public:
  // It serves once this returns. The store is a parameter, so that a program which embeds the
  // service need not load PostgreSQL's library.
  static absl::StatusOr<std::unique_ptr<Server>> Start(const Config& config,
                                                       StoreOpener open_store = OpenSqliteStore);
  // Stops admission, checkpoints the jobs, and ends the open calls within the grace period.
  virtual ~Server() = default;

  // HOST:PORT, with the port that it got. Empty if it has none.
  virtual std::string address() const = 0;
  // A channel that needs no port. It must go before the server does.
  virtual std::shared_ptr<grpc::Channel> InProcessChannel() = 0;
  virtual Service& service() = 0;
  // The first part of stopping: fails the health check, and drains the service.
  virtual void Drain() = 0;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_SERVER_H_
