// The gRPC transport: the one file of the service that knows gRPC.
//
// It uses completion queues, not the callback API. The threads behind that API sleep for 100 ms
// after each idle second (see CallbackAlternativeCQ in gRPC's completion_queue_cc.cc), which would
// delay requests and cancels by as much. They also take turns at reading the sockets, which costs
// every call a change of thread. gRPC's own health service would start them, so this has its own.

#include "server/server.h"

#include <grpcpp/grpcpp.h>
#include <grpcpp/impl/codegen/proto_utils.h>
#include <grpcpp/impl/rpc_service_method.h>
#include <grpcpp/impl/service_type.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/support/async_stream.h>

#include <algorithm>
#include <deque>
#include <thread>
#include <utility>

#include "server/listener.h"
#include "server/rpc/health.h"
#include "server/rpc/methods.h"

namespace pursuit::server {
namespace {

using Stream = grpc::ServerAsyncReaderWriter<grpc::ByteBuffer, grpc::ByteBuffer>;
using Serializer = grpc::SerializationTraits<Message>;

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
               Stream* stream, grpc::ServerCompletionQueue* queue, Completion* tag) {
    if (route.client_streaming) {
      RequestAsyncBidiStreaming(route.index, context, stream, queue, queue, tag);
    } else {
      RequestAsyncServerStreaming(route.index, context, request, stream, queue, queue, tag);
    }
  }

 private:
  std::deque<Route> routes_;
};

using Route = RawService::Route;

// Where calls come in. The queue may be shut down only once no call can start another operation.
struct Gate {
  std::unique_ptr<grpc::ServerCompletionQueue> queue;
  std::atomic<Index> unended_calls = 0;
  std::thread thread;
};

Payload ToPayload(grpc::ByteBuffer& buffer) {
  auto owned = std::make_shared<grpc::ByteBuffer>();
  owned->Swap(&buffer);
  return {static_cast<Index>(owned->Length()), [owned](Message& message) {
            return Serializer::Deserialize(owned.get(), &message).ok();
          }};
}

class GrpcCall final : public Call {
 public:
  GrpcCall(Gate& gate, const Route& route) : gate_(gate), route_(route), stream_(&context_) {}

  static void Await(Gate& gate, const Route& route) {
    ++gate.unended_calls;
    const auto call = std::make_shared<GrpcCall>(gate, route);
    Completion* done = call->Then([](GrpcCall& self, bool) { self.Done(); });
    call->context_.AsyncNotifyWhenDone(done);
    Completion* arrived = call->Then([done](GrpcCall& self, bool ok) {
      if (ok) return self.Arrived();
      // The server is shutting down, and a call that never began is never done.
      delete done;
      --self.gate_.unended_calls;
    });
    route.service->Request(route, &call->context_, &call->incoming_, &call->stream_,
                           gate.queue.get(), arrived);
  }

 private:
  template <typename Step>
  Completion* Then(Step step) {
    return new Completion([self = std::static_pointer_cast<GrpcCall>(shared_from_this()),
                           step](bool ok) { step(*self, ok); });
  }

  void Arrived() {
    Arrival arrival{.peer = context_.peer()};
    const auto& metadata = context_.client_metadata();
    if (const auto found = metadata.find("authorization"); found != metadata.end()) {
      arrival.authorization = {found->second.data(), found->second.size()};
    }
    if (!route_.client_streaming) arrival.request = ToPayload(incoming_);
    route_.serve(shared_from_this(), std::move(arrival));
    Await(gate_, route_);
    Settle();
  }

  void Done() {
    const bool late = std::chrono::system_clock::now() >= context_.deadline();
    Ended(late ? absl::DeadlineExceededError("") : absl::CancelledError(""));
    Settle();
  }

  // Arrived and Done come in either order, on the gate's thread.
  void Settle() {
    if (std::exchange(half_settled_, true)) --gate_.unended_calls;
  }

  void StartWrite(const Message& message, bool last) override {
    grpc::ByteBuffer buffer;
    bool own = false;
    if (!Serializer::Serialize(message, &buffer, &own).ok()) return Abort();
    Completion* written = Then([](GrpcCall& self, bool ok) { self.Written(ok); });
    if (last) {
      stream_.WriteAndFinish(buffer, {}, grpc::Status::OK, written);
    } else {
      stream_.Write(buffer, written);
    }
  }

  void StartFinish(const absl::Status& status) override {
    // The message travels in a header, where clients allow 8 KiB and a byte may take three.
    constexpr std::size_t kLongest = 2000;
    stream_.Finish({static_cast<grpc::StatusCode>(status.code()),
                    std::string(status.message().substr(0, kLongest))},
                   Then([](GrpcCall&, bool) {}));
  }

  void StartRead() override {
    stream_.Read(&incoming_, Then([](GrpcCall& self, bool ok) {
      self.Received(ok ? std::optional(ToPayload(self.incoming_)) : std::nullopt);
    }));
  }

  void Abort() override { context_.TryCancel(); }

  Gate& gate_;
  const Route& route_;
  grpc::ServerContext context_;
  Stream stream_;
  grpc::ByteBuffer incoming_;
  bool half_settled_ = false;
};

std::shared_ptr<grpc::ServerCredentials> Credentials(const TlsFiles& tls) {
  if (tls.certificate.empty()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions options(
      tls.client_ca.empty() ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                            : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  options.pem_key_cert_pairs.push_back({tls.key, tls.certificate});
  options.pem_root_certs = tls.client_ca;
  return grpc::SslServerCredentials(options);
}

void TuneConnections(grpc::ServerBuilder& builder, const Config& config) {
  // Otherwise two servers share a port in silence.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // Clients may ping, and a peer that vanished is found within two minutes.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 1000);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
  // Open calls finish on the old connection, however long they take.
  if (config.max_connection_seconds > 0) {
    builder.AddChannelArgument(
        GRPC_ARG_MAX_CONNECTION_AGE_MS,
        static_cast<int>(std::min(config.max_connection_seconds * 1000, 1e9)));
  }
  // A compressed message would pass the size limit, and then swell without bound.
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_GZIP, false);
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_DEFLATE, false);
  grpc::ResourceQuota buffers;
  buffers.Resize(std::max({config.max_memory_bytes / 8, 8 * config.max_message_bytes, 256 * kMiB}));
  builder.SetResourceQuota(buffers);
}

class GrpcServer final : public Server {
 public:
  absl::Status Open(const Config& config, StoreOpener open_store) {
    grpc::ServerBuilder builder;
    builder.SetMaxReceiveMessageSize(static_cast<int>(config.max_message_bytes));
    if (!config.embedded && !config.worker_only) {
      PURSUIT_TRY_ASSIGN(const TlsFiles tls, ReadTlsFiles(config));
      PURSUIT_TRY_ASSIGN(address_, CheckAddress("--listen", config.listen, config));
      builder.AddListeningPort(address(), Credentials(tls), &address_.port);
      TuneConnections(builder, config);
    }
    PURSUIT_TRY_ASSIGN(service_, Service::Open(config, open_store));
    AddRoutes();
    builder.RegisterService(&pursuit_routes_).RegisterService(&health_routes_);
    for (int i = 0; i < (config.embedded ? 1 : std::clamp(AvailableCores() / 4, 1, 8)); ++i) {
      gates_.emplace_back().queue = builder.AddCompletionQueue();
    }
    server_ = builder.BuildAndStart();
    for (Gate& gate : gates_) gate.thread = std::thread(Poll, gate.queue.get());
    if (server_ == nullptr) {
      return absl::FailedPreconditionError(absl::StrCat("cannot listen on ", config.listen));
    }
    service_->Start();
    for (Gate& gate : gates_) {
      for (const RawService* raw : {&pursuit_routes_, &health_routes_}) {
        for (const Route& route : raw->routes()) GrpcCall::Await(gate, route);
      }
    }
    return absl::OkStatus();
  }

  ~GrpcServer() override {
    if (server_ != nullptr) {
      Drain();
      // A moment for the last responses to leave. Then whatever is still open is cancelled.
      server_->Shutdown(std::chrono::system_clock::now() + std::chrono::milliseconds(250));
    }
    for (Gate& gate : gates_) {
      while (gate.unended_calls > 0) std::this_thread::sleep_for(std::chrono::microseconds(100));
      gate.queue->Shutdown();
      gate.thread.join();
    }
    service_.reset();
    server_.reset();
  }

  std::string address() const override {
    return address_.host.empty() ? "" : absl::StrCat(address_.host, ":", address_.port);
  }

  std::shared_ptr<grpc::Channel> InProcessChannel() override {
    return server_->InProcessChannel({});
  }

  Service& service() override { return *service_; }

  void Drain() override {
    if (service_->leaving()) return;
    health_.Stop();
    service_->AnnounceLeaving();
    std::this_thread::sleep_for(std::chrono::duration<double>(service_->config().linger_seconds));
    service_->Drain();
  }

 private:
  void AddRoutes() {
    for (const Method& method : ServiceMethods()) {
      const auto& descriptor = *method.descriptor;
      pursuit_routes_.Add(
          absl::StrCat("/", descriptor.service()->full_name(), "/", descriptor.name()),
          descriptor.client_streaming(), [this, &method](const CallPtr& call, Arrival arrival) {
            arrival.method = &method;
            service_->Serve(call, std::move(arrival));
          });
    }
    health_routes_.Add("/grpc.health.v1.Health/Check", false,
                       [this](const CallPtr& call, const Arrival& arrival) {
                         health_.Check(call, arrival.request);
                       });
    health_routes_.Add("/grpc.health.v1.Health/Watch", false,
                       [this](const CallPtr& call, const Arrival& arrival) {
                         health_.Watch(call, arrival.request);
                       });
  }

  static void Poll(grpc::ServerCompletionQueue* queue) {
    void* tag = nullptr;
    for (bool ok = false; queue->Next(&tag, &ok);) {
      (*std::unique_ptr<Completion>(static_cast<Completion*>(tag)))(ok);
    }
  }

  Address address_;
  std::unique_ptr<Service> service_;
  Health health_;
  RawService pursuit_routes_;
  RawService health_routes_;
  std::deque<Gate> gates_;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const Config& config,
                                                      StoreOpener open_store) {
  auto server = std::make_unique<GrpcServer>();
  PURSUIT_TRY(server->Open(config, open_store));
  return server;
}

}  // namespace pursuit::server
