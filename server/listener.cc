#include "server/listener.h"

#include <netdb.h>
#include <netinet/in.h>
#include <openssl/ssl.h>
#include <sys/socket.h>

#include <cerrno>
#include <fstream>
#include <memory>
#include <sstream>
#include <system_error>

#include "absl/strings/numbers.h"
#include "server/base/status.h"
#include "server/base/text.h"
#include "server/store/files.h"

namespace pursuit::server {
namespace {

bool IsLoopback(const addrinfo& address) {
  if (address.ai_family == AF_INET) {
    return ntohl(reinterpret_cast<const sockaddr_in*>(address.ai_addr)->sin_addr.s_addr) >> 24 ==
           127;
  }
  return IN6_IS_ADDR_LOOPBACK(&reinterpret_cast<const sockaddr_in6*>(address.ai_addr)->sin6_addr);
}

// 0, or the reason why the address cannot be bound.
int TryToBind(const addrinfo& address) {
  const File probe(socket(address.ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0));
  if (probe.descriptor() < 0) return errno;
  const int on = 1;
  setsockopt(probe.descriptor(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  return bind(probe.descriptor(), address.ai_addr, address.ai_addrlen) == 0 ? 0 : errno;
}

absl::StatusOr<std::string> ReadFile(const char* flag, const std::string& path) {
  if (path.empty()) return "";
  std::ostringstream text;
  if (!(text << std::ifstream(path).rdbuf())) {
    return Invalid(flag, " is ", path, ", which is empty or cannot be read");
  }
  return text.str();
}

}  // namespace

absl::StatusOr<Address> CheckAddress(const char* flag, const std::string& text,
                                     const Config& config) {
  const std::size_t colon = text.rfind(':');
  Address address{text.substr(0, colon)};
  const bool bracketed = address.host.starts_with('[') && address.host.ends_with(']');
  const std::string host =
      bracketed ? address.host.substr(1, address.host.size() - 2) : address.host;
  if (colon == std::string::npos || host.empty() ||
      (!bracketed && host.find(':') != std::string::npos) ||
      !absl::SimpleAtoi(text.substr(colon + 1), &address.port) || address.port < 0 ||
      address.port > 65535) {
    return Invalid(flag, " is ", Quote(text), ", but must be HOST:PORT, such as 127.0.0.1:50051");
  }

  addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int code =
          getaddrinfo(host.c_str(), absl::StrCat(address.port).c_str(), &hints, &found)) {
    return Invalid("cannot listen on ", text, ": ", gai_strerror(code));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, freeaddrinfo);
  const bool guarded =
      !config.tls_cert.empty() && (!config.tokens.empty() || !config.tls_client_ca.empty());
  int error = EADDRNOTAVAIL;
  for (const addrinfo* each = found; each != nullptr; each = each->ai_next) {
    if (!IsLoopback(*each) && !guarded && !config.insecure) {
      return Invalid(
          flag, " is ", text,
          ", which other machines can reach: give --tls-cert and --tls-key with --tokens "
          "or --tls-client-ca, or --insecure to do without");
    }
    // gRPC would settle for any one address of a name, and leave the others to another server.
    const int outcome = TryToBind(*each);
    if (outcome == EADDRINUSE) {
      return absl::FailedPreconditionError(absl::StrCat(
          "cannot listen on ", text, ": the port is already in use. Choose another, or 0 for any"));
    }
    if (error != 0) error = outcome;
  }
  if (error == 0) return address;
  return absl::FailedPreconditionError(
      absl::StrCat("cannot listen on ", text, ": ", std::generic_category().message(error)));
}

absl::StatusOr<TlsFiles> ReadTlsFiles(const Config& config) {
  if (config.tls_cert.empty() && config.tls_key.empty() && config.tls_client_ca.empty()) {
    return TlsFiles{};
  }
  if (config.tls_cert.empty() || config.tls_key.empty()) {
    return Invalid("TLS needs both --tls-cert and --tls-key");
  }
  TlsFiles files;
  PURSUIT_TRY_ASSIGN(files.certificate, ReadFile("--tls-cert", config.tls_cert));
  PURSUIT_TRY_ASSIGN(files.key, ReadFile("--tls-key", config.tls_key));
  PURSUIT_TRY_ASSIGN(files.client_ca, ReadFile("--tls-client-ca", config.tls_client_ca));

  // gRPC would say only that it cannot listen.
  const std::unique_ptr<SSL_CTX, void (*)(SSL_CTX*)> trial(SSL_CTX_new(TLS_server_method()),
                                                           SSL_CTX_free);
  SSL_CTX_set_default_passwd_cb(trial.get(), [](char*, int, int, void*) { return 0; });
  if (SSL_CTX_use_certificate_chain_file(trial.get(), config.tls_cert.c_str()) != 1) {
    return Invalid("--tls-cert is ", config.tls_cert, ", which is not a usable PEM certificate");
  }
  if (SSL_CTX_use_PrivateKey_file(trial.get(), config.tls_key.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(trial.get()) != 1) {
    return Invalid("--tls-key is ", config.tls_key,
                   ", which is not the certificate's key, in PEM and without a password");
  }
  if (!files.client_ca.empty() &&
      SSL_CTX_load_verify_locations(trial.get(), config.tls_client_ca.c_str(), nullptr) != 1) {
    return Invalid("--tls-client-ca is ", config.tls_client_ca, ", which has no PEM certificate");
  }
  return files;
}

}  // namespace pursuit::server
