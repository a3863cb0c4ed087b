#include "server/embedded.h"

#include "server/base/status.h"
#include "server/rpc/service.h"
#include "server/server.h"

namespace pursuit::server {

absl::StatusOr<Embedded> StartEmbedded() {
  struct Parts {
    std::unique_ptr<Server> server;
    std::shared_ptr<grpc::Channel> channel;
  };
  const auto parts = std::make_shared<Parts>();
  PURSUIT_TRY_ASSIGN(parts->server, Server::Start(EmbeddedConfig()));
  parts->channel = parts->server->InProcessChannel();
  return Embedded{{parts, parts->channel.get()}, {parts, &parts->server->service().loans()}};
}

}  // namespace pursuit::server
