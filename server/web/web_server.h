#ifndef PURSUIT_SERVER_WEB_WEB_SERVER_H_
#define PURSUIT_SERVER_WEB_WEB_SERVER_H_

#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace pursuit::server {

class Service;

// The page, the metrics and the health checks, over HTTP at Config::http. It obeys the service's
// tokens and TLS.
class WebServer {
 public:
  // It serves once this returns. It must go before the service does. The page tells visitors to
  // send their solves to `rpc_address`.
  static absl::StatusOr<std::unique_ptr<WebServer>> Start(Service& service,
                                                          const std::string& rpc_address);
  virtual ~WebServer() = default;

  // With the port that it got: "http://127.0.0.1:8080".
  virtual std::string url() const = 0;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_WEB_WEB_SERVER_H_
