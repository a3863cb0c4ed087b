// The flags and environment variables that say which server to use, and how to reach it.

#ifndef PURSUIT_CLIENT_CLI_SERVER_FLAGS_H_
#define PURSUIT_CLIENT_CLI_SERVER_FLAGS_H_

#include <optional>

#include "client/cli/flags.h"
#include "client/cpp/client.h"

namespace pursuit::cli {

FlagGroup ServerFlags();

// Nothing if no server is named, and so the embedded service is meant.
std::optional<client::ConnectOptions> ReadServer(Arguments& flags);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_SERVER_FLAGS_H_
