// The checks and the files behind a listening port.

#ifndef PURSUIT_SERVER_LISTENER_H_
#define PURSUIT_SERVER_LISTENER_H_

#include <string>

#include "absl/status/statusor.h"
#include "server/base/config.h"

namespace pursuit::server {

struct Address {
  // As it was given, with brackets around an IPv6 address.
  std::string host;
  int port = 0;
};

// Parses HOST:PORT, the value of `flag`. Refuses a port that is taken, and an address beyond
// loopback unless the configuration guards it or says that it need not.
absl::StatusOr<Address> CheckAddress(const char* flag, const std::string& text,
                                     const Config& config);

// The contents of the PEM files. All are empty without TLS.
struct TlsFiles {
  std::string certificate;
  std::string key;
  std::string client_ca;
};

absl::StatusOr<TlsFiles> ReadTlsFiles(const Config& config);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_LISTENER_H_
