#ifndef PURSUIT_SERVER_RPC_HEALTH_H_
#define PURSUIT_SERVER_RPC_HEALTH_H_

#include <mutex>
#include <set>

#include "server/rpc/call.h"

namespace pursuit::server {

// The two calls of gRPC's health protocol, grpc.health.v1.Health. They need no token, and never
// block.
class Health {
 public:
  void Check(const CallPtr& call, const Payload& request);
  void Watch(const CallPtr& call, const Payload& request);
  // From now on the answer is NOT_SERVING.
  void Stop();

 private:
  std::mutex mutex_;
  bool serving_ = true;
  std::set<CallPtr> watches_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_RPC_HEALTH_H_
