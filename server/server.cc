#include "server/server.h"

#include <grpcpp/grpcpp.h>
#include <grpcpp/resource_quota.h>

#include <algorithm>
#include <deque>
#include <functional>
#include <thread>
#include <utility>

#include "server/grpc_call.h"
#include "server/listener.h"
#include "server/rpc/health.h"
#include "server/rpc/methods.h"

namespace pursuit::server {
namespace {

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
    for (Gate& gate : gates_) gate.thread = std::thread(Poll, std::ref(gate));
    if (server_ == nullptr) {
      return absl::FailedPreconditionError(absl::StrCat("cannot listen on ", config.listen));
    }
    service_->Start();
    for (Gate& gate : gates_) {
      for (const RawService* raw : {&pursuit_routes_, &health_routes_}) {
        for (const RawService::Route& route : raw->routes()) AwaitCalls(gate, route);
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
