#include "server/embedded.h"

#include <utility>

#include "server/base/status.h"
#include "server/server.h"

namespace pursuit::server {

absl::StatusOr<std::shared_ptr<grpc::Channel>> StartEmbedded() {
  Config config;
  config.embedded = true;
  // Its one caller has the machine to itself, and its own patience.
  config.max_memory_bytes = AvailableMemory() / 10 * 9;
  config.max_stored_bytes = AvailableMemory();
  config.max_solve_seconds = 0;
  config.max_product_seconds = 0;
  config.array_ttl_seconds = 0;
  config.grace_seconds = 0;

  struct Embedded {
    std::unique_ptr<Server> server;
    std::shared_ptr<grpc::Channel> channel;
  };
  const auto embedded = std::make_shared<Embedded>();
  PURSUIT_TRY_ASSIGN(embedded->server, Server::Start(config));
  embedded->channel = embedded->server->InProcessChannel();
  return std::shared_ptr<grpc::Channel>(embedded, embedded->channel.get());
}

}  // namespace pursuit::server
