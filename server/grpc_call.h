// Calls over gRPC. Only this and server.cc, of all the service, know gRPC.
//
// It uses completion queues, not the callback API. The threads behind that API sleep for 100 ms
// after each idle second (see CallbackAlternativeCQ in gRPC's completion_queue_cc.cc), which would
// delay requests and cancels by as much. They also take turns at reading the sockets, which costs
// every call a change of thread. gRPC's own health service would start them, so we have our own.

#ifndef PURSUIT_SERVER_GRPC_CALL_H_
#define PURSUIT_SERVER_GRPC_CALL_H_

#include <grpcpp/grpcpp.h>
#include <grpcpp/impl/rpc_service_method.h>
#include <grpcpp/impl/service_type.h>
#include <grpcpp/support/async_stream.h>

#include <atomic>
#include <deque>
#include <functional>
#include <memory>
#include <string>
#include <thread>
#include <utility>

#include "server/rpc/call.h"
#include "server/rpc/service.h"

namespace pursuit::server {

using RawStream = grpc::ServerAsyncReaderWriter<grpc::ByteBuffer, grpc::ByteBuffer>;

// What to do when an operation completes. Its address is the operation's tag.
using Completion = std::function<void(bool ok)>;

// A service whose messages are bytes, so that one class of call serves all methods and nothing is
// parsed for a caller without a token. On the wire, a unary call is a stream of one message.
class RawService final : public grpc::Service {
 public:
  using Serve = std::function<void(const CallPtr&, Arrival)>;

  struct Route {
    RawService* service = nullptr;
    int index = 0;
    std::string path;
    bool client_streaming = false;
    Serve serve;
  };

  void Add(std::string path, bool client_streaming, Serve serve) {
    const Route& route =
        routes_.emplace_back(Route{this, static_cast<int>(routes_.size()), std::move(path),
                                   client_streaming, std::move(serve)});
    using grpc::internal::RpcMethod;
    AddMethod(new grpc::internal::RpcServiceMethod(
        route.path.c_str(),
        client_streaming ? RpcMethod::BIDI_STREAMING : RpcMethod::SERVER_STREAMING, nullptr));
    MarkMethodRaw(route.index);
  }

  const std::deque<Route>& routes() const { return routes_; }

  void Request(const Route& route, grpc::ServerContext* context, grpc::ByteBuffer* request,
               RawStream* stream, grpc::ServerCompletionQueue* queue, Completion* tag) {
    if (route.client_streaming) {
      RequestAsyncBidiStreaming(route.index, context, stream, queue, queue, tag);
    } else {
      RequestAsyncServerStreaming(route.index, context, request, stream, queue, queue, tag);
    }
  }

 private:
  std::deque<Route> routes_;
};

// Where calls come in. The queue may be shut down only once no call can start another operation.
struct Gate {
  std::unique_ptr<grpc::ServerCompletionQueue> queue;
  std::atomic<Index> unended_calls = 0;
  std::thread thread;
};

// Passes each call of this route that comes in at the gate to `route.serve`, until the server shuts
// down. It returns at once.
void AwaitCalls(Gate& gate, const RawService::Route& route);

// The work of the gate's thread. It returns once the queue is shut down and empty.
void Poll(Gate& gate);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_GRPC_CALL_H_
