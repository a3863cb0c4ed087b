#include "server/web/web_server.h"

#include <arpa/inet.h>
#include <httplib.h>

#include <algorithm>
#include <thread>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "server/base/log.h"
#include "server/base/text.h"
#include "server/convert/decoder.h"
#include "server/listener.h"
#include "server/web/board.h"
#include "server/web/exports.h"
#include "server/web/page_files.h"
#include "server/web/part_sketch.h"

namespace pursuit::server {
namespace {

using httplib::Request;
using httplib::Response;

// A connection holds a thread. Streams of events may take half, so that probes always get through.
constexpr int kMostConnections = 256;
constexpr int kMostFeeds = kMostConnections / 2;
constexpr std::size_t kMostCompared = 8;
constexpr const char* kText = "text/plain; charset=utf-8";
// As text it would be compressed, which takes httplib far longer than to send it.
constexpr const char* kSketch = "application/octet-stream";

class Connections final : public httplib::TaskQueue {
 public:
  void enqueue(std::function<void()> serve) override { threads_.Post(std::move(serve)); }
  void shutdown() override { threads_.Join(); }

 private:
  ThreadPool threads_{kMostConnections};
};

void Refuse(Response& response, const absl::Status& error) {
  static const std::map<absl::StatusCode, int> kCodes = {
      {absl::StatusCode::kInvalidArgument, 400},   {absl::StatusCode::kUnauthenticated, 401},
      {absl::StatusCode::kPermissionDenied, 403},  {absl::StatusCode::kNotFound, 404},
      {absl::StatusCode::kResourceExhausted, 429}, {absl::StatusCode::kUnavailable, 503}};
  response.status = kCodes.contains(error.code()) ? kCodes.at(error.code()) : 500;
  if (response.status == 401) response.set_header("WWW-Authenticate", "Bearer");
  response.set_content(absl::StrCat(error.message(), "\n"), kText);
}

void Offer(Response& response, const std::string& file_name, const Pieces& pieces) {
  std::size_t size = 0;
  for (const Bytes& piece : pieces) size += piece.view.size();
  response.set_header("Content-Disposition", "attachment; filename=" + file_name);
  response.set_content_provider(
      size, "application/octet-stream",
      [pieces](std::size_t offset, std::size_t length, httplib::DataSink& sink) {
        for (const Bytes& piece : pieces) {
          if (offset < piece.view.size()) {
            const auto part = piece.view.substr(offset, std::min<std::size_t>(length, kMiB));
            return sink.write(part.data(), part.size());
          }
          offset -= piece.view.size();
        }
        return false;
      });
}

const char* TypeOfFile(const std::string& name) {
  if (name.ends_with(".js")) return "text/javascript; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  return name.ends_with(".svg") ? "image/svg+xml" : "text/html; charset=utf-8";
}

std::string WithoutBrackets(const std::string& host) {
  return host.starts_with('[') ? host.substr(1, host.size() - 2) : host;
}

class HttplibServer final : public WebServer {
 public:
  HttplibServer(Service& service, std::string rpc_address)
      : service_(service), config_(service.config()), rpc_address_(std::move(rpc_address)) {}

  absl::Status Start() {
    PURSUIT_TRY_ASSIGN(address_, CheckAddress("--http", config_.http, config_));
    if (config_.tls_cert.empty()) {
      http_ = std::make_unique<httplib::Server>();
    } else {
      http_ = std::make_unique<httplib::SSLServer>(
          config_.tls_cert.c_str(), config_.tls_key.c_str(),
          config_.tls_client_ca.empty() ? nullptr : config_.tls_client_ca.c_str());
    }
    Configure();
    AddRoutes();
    const std::string host = WithoutBrackets(address_.host);
    if (address_.port == 0) {
      address_.port = http_->bind_to_any_port(host);
    } else if (!http_->bind_to_port(host, address_.port)) {
      address_.port = -1;
    }
    if (address_.port < 0) return absl::FailedPreconditionError("cannot listen on " + config_.http);
    // httplib's backlog of 5 would drop connections of a single page load.
    listen(socket_, SOMAXCONN);
    thread_ = std::thread([this] { http_->listen_after_bind(); });
    // Until then, stop() would do nothing.
    while (!http_->is_running()) std::this_thread::yield();
    return absl::OkStatus();
  }

  ~HttplibServer() override {
    if (!thread_.joinable()) return;
    http_->stop();
    thread_.join();
  }

  std::string url() const override {
    return absl::StrCat(config_.tls_cert.empty() ? "http://" : "https://", address_.host, ":",
                        address_.port);
  }

 private:
  using Handler = std::function<absl::Status(const Board&, const Request&, Response&)>;

  void Configure() {
    http_->new_task_queue = [] { return new Connections; };
    // By default httplib lets two servers share a port in silence.
    http_->set_socket_options([this](int socket) {
      const int on = 1;
      setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
      socket_ = socket;
    });
    http_->set_tcp_nodelay(true);
    // One request a connection: no body is ever read, so none can pass for a second request.
    http_->set_keep_alive_max_count(1);
    http_->set_keep_alive_timeout(2);
    http_->set_read_timeout(2);
    http_->set_default_headers(
        {{"Content-Security-Policy",
          "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
         {"X-Content-Type-Options", "nosniff"},
         {"Cross-Origin-Resource-Policy", "same-origin"},
         {"Cache-Control", "no-store"}});
    http_->set_pre_routing_handler([this](const Request& request, Response& response) {
      const absl::Status status = CheckRequest(request);
      if (status.ok()) return httplib::Server::HandlerResponse::Unhandled;
      Refuse(response, status);
      return httplib::Server::HandlerResponse::Handled;
    });
    http_->set_logger([](const Request& request, const Response& response) {
      if (response.status < 400 && !request.path.starts_with("/api/")) return;
      Log(LogLevel::kInfo, "http",
          {{"path", request.path.substr(0, 100)},
           {"code", response.status},
           {"peer", request.remote_addr}});
    });
  }

  // Keeps another site from using a visitor's browser: directly, or by pointing its own name here.
  absl::Status CheckRequest(const Request& request) const {
    const std::string host = absl::AsciiStrToLower(request.get_header_value("Host"));
    // A browser always names the host. A balancer's probe often does not.
    if (!host.empty() && !IsOwnName(host.ends_with(']') ? host : host.substr(0, host.rfind(':')))) {
      return absl::PermissionDeniedError(absl::StrCat("this server does not go by the name ",
                                                      Quote(host), ": add it with --http-name"));
    }
    const std::string origin = request.get_header_value("Origin");
    const std::string site = request.get_header_value("Sec-Fetch-Site");
    const bool foreign = site == "cross-site" || site == "same-site";
    if ((!origin.empty() && origin != "http://" + host && origin != "https://" + host) ||
        (foreign && request.path != "/")) {
      return absl::PermissionDeniedError("requests from other sites are refused");
    }
    // httplib matches paths by recursion, and serves ranges of any size and number.
    const std::string length = request.get_header_value("Content-Length");
    if (request.path.size() > 200 || request.has_header("Transfer-Encoding") ||
        request.has_header("Range") || (!length.empty() && length != "0") ||
        (length.empty() && request.method != "GET" && request.method != "HEAD")) {
      return Invalid("requests here have a short path, no range, and a body of length 0");
    }
    return absl::OkStatus();
  }

  bool IsOwnName(const std::string& name) const {
    // Under TLS, the browser has checked the name against the certificate.
    if (!config_.tls_cert.empty()) return true;
    in6_addr parsed{};
    const auto is_name = [&](const std::string& own) { return absl::AsciiStrToLower(own) == name; };
    return inet_pton(name.starts_with('[') ? AF_INET6 : AF_INET, WithoutBrackets(name).c_str(),
                     &parsed) == 1 ||
           name == "localhost" || is_name(address_.host) ||
           std::ranges::any_of(config_.http_names, is_name);
  }

  httplib::Server::Handler ForTenant(Handler handle) {
    return [this, handle = std::move(handle)](const Request& request, Response& response) {
      const std::string authorization = request.get_header_value("Authorization");
      const absl::StatusOr<std::string> tenant = service_.tokens().Authenticate(authorization);
      const absl::Status status =
          tenant.ok()
              ? handle({service_, *tenant, authorization, request.remote_addr}, request, response)
              : tenant.status();
      if (!status.ok()) Refuse(response, status);
    };
  }

  void AddRoutes() {
    http_->Get("/healthz", [](const Request&, Response& out) { out.set_content("ok\n", kText); });
    // 404 is what HAProxy takes for a server that is to finish its calls and get no new ones.
    http_->Get("/servingz", [this](const Request&, Response& out) {
      if (service_.leaving()) return Refuse(out, absl::NotFoundError(Stopping().message()));
      out.set_content("ok\n", kText);
    });
    http_->Get("/readyz", [this](const Request&, Response& out) {
      if (service_.leaving()) return Refuse(out, Stopping());
      if (!service_.store().Usage().ok()) return Refuse(out, absl::UnavailableError("no store"));
      out.set_content("ok\n", kText);
    });
    http_->Get("/metrics", ForTenant([this](const Board&, const Request&, Response& out) {
                 out.set_content(service_.RenderMetrics(), "text/plain; version=0.0.4");
                 return absl::OkStatus();
               }));
    http_->Get("/api/address", ForTenant([this](const Board&, const Request&, Response& out) {
                 out.set_content(rpc_address_, kText);
                 return absl::OkStatus();
               }));
    http_->Get("/api/list", ForTenant(std::bind_front(&HttplibServer::List, this)));
    http_->Get("/api/solves", ForTenant(std::bind_front(&HttplibServer::Solves, this)));
    http_->Get(R"(/api/solves/(\w+)/(x\.npy|y\.npy|trace\.csv|sketch))", ForTenant(Export));
    http_->Post(R"(/api/solves/(\w+)/cancel)",
                ForTenant([](const Board& board, const Request& request, Response&) {
                  return board.Cancel(request.matches[1]);
                }));
    http_->Post("/api/demo", ForTenant([](const Board& board, const Request&, Response& out) {
                  PURSUIT_TRY_ASSIGN(const std::string id, board.StartDemo());
                  out.set_content(id, kText);
                  return absl::OkStatus();
                }));
    http_->Get(R"(/([\w.]*))", [](const Request& request, Response& out) {
      const std::string name = request.path == "/" ? "index.html" : request.path.substr(1);
      const auto file = PageFiles().find(name);
      if (file == PageFiles().end()) return Refuse(out, absl::NotFoundError("no such page"));
      out.set_content(file->second.data(), file->second.size(), TypeOfFile(name));
    });
  }

  absl::Status List(const Board& board, const Request& request, Response& response) {
    v1::ListJobsRequest filter;
    filter.set_name_contains(request.get_param_value("name"));
    PURSUIT_TRY(CheckLabel("name", filter.name_contains()));
    if (const std::string word = request.get_param_value("state"); !word.empty()) {
      v1::JobState state{};
      if (!v1::JobState_Parse("JOB_STATE_" + absl::AsciiStrToUpper(word), &state)) {
        return Invalid("state must be queued, running, done, cancelled or failed");
      }
      filter.add_states(state);
    }
    return Stream(board.ListFeed(filter), std::chrono::milliseconds(500), response);
  }

  absl::Status Solves(const Board& board, const Request& request, Response& response) {
    const std::vector<std::string> ids = absl::StrSplit(request.get_param_value("ids"), ',');
    if (ids.size() > kMostCompared) return Invalid("at most ", kMostCompared, " solves at once");
    return Stream(board.SolvesFeed(ids), std::chrono::milliseconds(200), response);
  }

  static absl::Status Export(const Board& board, const Request& request, Response& response) {
    const std::string file = request.matches[2];
    PURSUIT_TRY_ASSIGN(const Parts parts, board.ReadParts(request.matches[1]));
    if (!parts.empty()) return ExportParts(parts, file, response);
    PURSUIT_TRY_ASSIGN(const Solution solution, board.ReadSolution(request.matches[1]));
    if (file == "sketch") {
      response.set_content(Sketch(solution), kSketch);
    } else if (file == "trace.csv") {
      Offer(response, file, {Bytes::Own(TraceAsCsv(solution))});
    } else {
      const Array& array = file == "x.npy" ? solution.x : solution.y;
      if (!array.present()) return absl::NotFoundError("the solution has no such array");
      Offer(response, file, ToNpy(array));
    }
    return absl::OkStatus();
  }

  static absl::Status ExportParts(const Parts& parts, const std::string& file, Response& response) {
    if (file == "sketch") {
      response.set_content(SketchParts(parts), kSketch);
    } else if (file == "x.npy" && parts[0].event.has_point()) {
      Offer(response, file, PathAsNpy(parts));
    } else {
      return absl::NotFoundError("this kind of work has no such file");
    }
    return absl::OkStatus();
  }

  // Server-sent events. A comment stands in for no news, so that either side notices the other go.
  absl::Status Stream(Feed feed, std::chrono::milliseconds period, Response& response) {
    const std::shared_ptr<void> counted(nullptr, [this](void*) { --feeds_; });
    if (++feeds_ > kMostFeeds) {
      return absl::ResourceExhaustedError(absl::StrCat(kMostFeeds, " pages are open already"));
    }
    response.set_chunked_content_provider(
        "text/event-stream", [this, feed = std::move(feed), period, counted](
                                 std::size_t offset, httplib::DataSink& sink) {
          if (offset > 0) std::this_thread::sleep_for(period);
          const absl::StatusOr<std::string> news = service_.draining() ? Stopping() : feed();
          if (!news.ok()) return false;
          const std::string event = news->empty() ? ":\n\n" : absl::StrCat("data: ", *news, "\n\n");
          return sink.write(event.data(), event.size());
        });
    return absl::OkStatus();
  }

  Service& service_;
  const Config& config_;
  const std::string rpc_address_;
  Address address_;
  int socket_ = -1;
  std::atomic<int> feeds_ = 0;
  std::unique_ptr<httplib::Server> http_;
  std::thread thread_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<WebServer>> WebServer::Start(Service& service,
                                                            const std::string& rpc_address) {
  auto server = std::make_unique<HttplibServer>(service, rpc_address);
  PURSUIT_TRY(server->Start());
  return server;
}

}  // namespace pursuit::server
