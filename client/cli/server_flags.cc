#include "client/cli/server_flags.h"

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <fstream>

#include "absl/strings/strip.h"
#include "client/cli/failure.h"

namespace pursuit::cli {
namespace {

// Empty if the variable is not set.
std::string FromEnvironment(const char* variable) {
  const char* value = std::getenv(variable);
  return value == nullptr ? "" : value;
}

// A flag's value, or else that of an environment variable.
std::string Setting(Arguments& flags, const std::string& name, const char* variable) {
  return flags.Text(name).value_or(FromEnvironment(variable));
}

// A token is never a flag's own value, which other users could see in the list of processes.
std::string ReadToken(Arguments& flags) {
  const std::optional<std::string> path = flags.Text("--token-file");
  if (!path) return FromEnvironment("PURSUIT_TOKEN");
  std::ifstream file(*path);
  if (!file) Refuse(*path, ": cannot read it: ", std::strerror(errno));
  std::string token, more;
  if (!(file >> token) || file >> more) Refuse(*path, ": it must hold the token and nothing else");
  return std::string(absl::StripPrefix(token, "\xef\xbb\xbf"));
}

}  // namespace

FlagGroup ServerFlags() {
  return {
      "Server",
      {{"--server", "HOST:PORT",
        "A running pursuit-server. Default: PURSUIT_SERVER, or else a service inside this "
        "process."},
       {"--token-file", "FILE",
        "With --server: a file that holds the bearer token. Default: the token in PURSUIT_TOKEN."},
       {"--tls", "", "With --server: use TLS. The other --tls flags imply it."},
       {"--tls-ca", "FILE",
        "With --server: the CA certificates to trust. Default: PURSUIT_TLS_CA, or else the "
        "system's."},
       {"--tls-cert", "FILE",
        "With --server: this client's certificate, for mutual TLS. Default: PURSUIT_TLS_CERT."},
       {"--tls-key", "FILE", "With --server: that certificate's key. Default: PURSUIT_TLS_KEY."},
       {"--tls-server-name", "NAME", "With --server: the name on its certificate, if not HOST."},
       {"--insecure", "", "With --server: allow sending the token to another machine without TLS."},
       {"--reconnect", "SECONDS",
        "With --server: how long to retry after losing the connection. Default: 300."}}};
}

std::optional<client::ConnectOptions> ReadServer(Arguments& flags) {
  client::ConnectOptions options{.address = Setting(flags, "--server", "PURSUIT_SERVER")};
  if (options.address.empty() && !flags.Given("--server")) return std::nullopt;
  options.tls = flags.Switch("--tls");
  options.ca_file = Setting(flags, "--tls-ca", "PURSUIT_TLS_CA");
  options.cert_file = Setting(flags, "--tls-cert", "PURSUIT_TLS_CERT");
  options.key_file = Setting(flags, "--tls-key", "PURSUIT_TLS_KEY");
  options.server_name = flags.Text("--tls-server-name").value_or("");
  options.token = ReadToken(flags);
  options.insecure = flags.Switch("--insecure");
  options.reconnect_seconds = flags.Real("--reconnect").value_or(options.reconnect_seconds);
  if (options.reconnect_seconds < 0) flags.RefuseValue("--reconnect", "at least 0");
  return options;
}

}  // namespace pursuit::cli
