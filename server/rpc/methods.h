// The table of the service's methods. A new one takes its entry in service.proto, a handler in a
// file of its own, and a line in methods.cc.

#ifndef PURSUIT_SERVER_RPC_METHODS_H_
#define PURSUIT_SERVER_RPC_METHODS_H_

#include <vector>

#include "absl/status/status.h"
#include "server/rpc/exchange.h"

namespace pursuit::server {

// Decides which thread a handler is called on.
enum class Blocking {
  kOnlyForArrays,  // It is instant, unless the request is large or names an upload.
  kOnStore,
  kOnArray,  // It may have to fetch a whole array from a database.
};

struct Method {
  const google::protobuf::MethodDescriptor* descriptor = nullptr;
  const Message* request = nullptr;
  const Message* response = nullptr;
  // Either returns an error, which ends the call, or sees to it that the call is finished.
  std::function<absl::Status(Exchange&)> handle;
  Blocking blocking = Blocking::kOnlyForArrays;
};

// In the order of service.proto.
const std::vector<Method>& ServiceMethods();

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_RPC_METHODS_H_
