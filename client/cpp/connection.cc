#include "client/cpp/connection.h"

#include <arpa/inet.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <sstream>
#include <thread>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"

namespace pursuit::client {
namespace {

// Enough for a server to start, or for a balancer to drop one that is stopping.
constexpr double kFirstContactSeconds = 5;

bool IsLoopback(const std::string& host) {
  in_addr address{};
  return host == "localhost" || host == "[::1]" ||
         (inet_pton(AF_INET, host.c_str(), &address) == 1 && ntohl(address.s_addr) >> 24 == 127);
}

absl::Status ReadPem(const std::string& path, const char* label, std::string& pem) {
  if (path.empty()) return absl::OkStatus();
  const std::ifstream file(path);
  if (!file) return absl::InvalidArgumentError(absl::StrCat(path, ": ", std::strerror(errno)));
  std::ostringstream text;
  text << file.rdbuf();
  pem = text.str();
  if (pem.find(absl::StrCat(label, "-----")) != pem.npos) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(path, ": it holds no ", label, " in PEM form"));
}

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> Credentials(const ConnectOptions& options,
                                                                      bool loopback) {
  if (options.cert_file.empty() != options.key_file.empty()) {
    return absl::InvalidArgumentError("mutual TLS needs both a certificate and its key");
  }
  if (!std::all_of(options.token.begin(), options.token.end(), absl::ascii_isgraph)) {
    return absl::InvalidArgumentError("the token must be one word of printable ASCII");
  }
  if (!options.tls && options.ca_file.empty() && options.cert_file.empty() &&
      options.server_name.empty()) {
    if (options.token.empty() || loopback || options.insecure) {
      return grpc::InsecureChannelCredentials();
    }
    return absl::InvalidArgumentError(
        absl::StrCat("the token would reach ", options.address,
                     " unencrypted. Turn on tls, or insecure if the network is trusted"));
  }
  grpc::SslCredentialsOptions pems;
  absl::Status status = ReadPem(options.ca_file, "CERTIFICATE", pems.pem_root_certs);
  status.Update(ReadPem(options.cert_file, "CERTIFICATE", pems.pem_cert_chain));
  status.Update(ReadPem(options.key_file, "PRIVATE KEY", pems.pem_private_key));
  if (!status.ok()) return status;
  return grpc::SslCredentials(pems);
}

// When a replica dies, a balancer resets its streams or ends them without a status. gRPC reports
// those under other codes.
bool IsLostConnection(const grpc::Status& status) {
  if (status.error_code() == grpc::StatusCode::DEADLINE_EXCEEDED) return false;
  return status.error_code() == grpc::StatusCode::UNAVAILABLE ||
         status.error_message().starts_with("Received RST_STREAM") ||
         status.error_message().starts_with("Stream removed");
}

// gRPC's account of a failed connection, less the words that it puts before the cause.
std::string WithoutPrefixes(std::string cause) {
  for (const std::string_view prefix : {"last error: ", "UNKNOWN: ", "UNAVAILABLE: "}) {
    if (const size_t at = cause.find(prefix); at != cause.npos) cause.erase(0, at + prefix.size());
  }
  return cause;
}

// A sentence to append if the cause of a failed first contact points to TLS. Otherwise empty.
const char* TlsHint(const std::string& cause) {
  const auto says = [&](const char* words) { return cause.find(words) != cause.npos; };
  // gRPC writes both "Handshake" and "handshake".
  if (says("andshake") || says("Peer name")) {
    return ". Check that it uses TLS, and the authority and name of its certificate";
  }
  if (says("Socket closed") || says("reset")) {
    return ". It may need TLS, or a client certificate that it trusts";
  }
  return "";
}

}  // namespace

absl::StatusOr<std::shared_ptr<Connection>> Connection::Open(const ConnectOptions& options) {
  const size_t colon = options.address.rfind(':');
  int port = 0;
  if (colon == std::string::npos || colon == 0 || options.address.find('/') != std::string::npos ||
      !absl::SimpleAtoi(options.address.substr(colon + 1), &port) || port < 1 || port > 65535) {
    return absl::InvalidArgumentError(absl::StrCat("the server's address is \"", options.address,
                                                   "\", but it must be HOST:PORT"));
  }
  const bool loopback = IsLoopback(options.address.substr(0, colon));
  const auto credentials = Credentials(options, loopback);
  if (!credentials.ok()) return credentials.status();

  grpc::ChannelArguments arguments;
  // Pings find a connection that died in silence, as it does when a laptop sleeps.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 20'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 200);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1'000);
  // Otherwise a new client would inherit the back-off of another to the same address.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  if (loopback) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  if (!options.server_name.empty()) arguments.SetSslTargetNameOverride(options.server_name);
  return std::make_shared<Connection>(
      grpc::CreateCustomChannel("dns:///" + options.address, *credentials, arguments), options);
}

std::unique_ptr<grpc::ClientContext> Connection::NewContext() const {
  auto context = std::make_unique<grpc::ClientContext>();
  if (!options_.token.empty()) context->AddMetadata("authorization", "Bearer " + options_.token);
  return context;
}

absl::Status Connection::Finish(const grpc::Status& status) {
  if (!IsLostConnection(status) || embedded()) {
    ++answers_;
    return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
  }
  const std::string cause = WithoutPrefixes(status.error_message());
  return absl::UnavailableError(
      answers_ > 0 ? absl::StrCat("lost the server at ", options_.address, ": ", cause)
                   : absl::StrCat("no service at ", options_.address, ": ", cause, TlsHint(cause)));
}

absl::Status Connection::Retry(const std::function<absl::Status()>& attempt,
                               const std::atomic<bool>* stop, bool briefly) {
  using Clock = std::chrono::steady_clock;
  std::optional<Clock::time_point> lost;
  while (true) {
    const std::int64_t answers_before = answers_;
    absl::Status status = attempt();
    if (!absl::IsUnavailable(status) || embedded()) return status;
    const bool newly = !lost || answers_ != answers_before;
    if (newly) lost = Clock::now();
    double patience = options_.reconnect_seconds;
    if (briefly || answers_ == 0) patience = std::min(patience, kFirstContactSeconds);
    if (std::chrono::duration<double>(Clock::now() - *lost).count() >= patience) return status;
    if (newly && answers_ > 0 && options_.on_disconnect) options_.on_disconnect(status);
    if (stop != nullptr && *stop) return absl::CancelledError("stopped while reconnecting");
    // While the channel backs off, an attempt fails without touching the network. Unless someone
    // waits for it, gRPC sees that a new connection is up only every five seconds.
    const auto next = std::chrono::system_clock::now() + std::chrono::milliseconds(200);
    channel_->WaitForConnected(next);
    std::this_thread::sleep_until(next);
  }
}

}  // namespace pursuit::client
