// The command line of pursuit-server.

#ifndef PURSUIT_SERVER_FLAGS_H_
#define PURSUIT_SERVER_FLAGS_H_

#include <optional>
#include <string>

#include "server/base/config.h"

namespace pursuit::server {

// The exit code for a command line, a port or a store that the server cannot use.
inline constexpr int kBadUsage = 2;

struct Flags {
  Config config;
  // "info", "warning" or "error".
  std::string log_level = "info";
  // If set, the program imports this data folder instead of serving.
  std::string import_folder;
};

// Fills `flags`, and overwrites each word of `argv` that may hold a password. Gives an exit code if
// the program is to end, having printed its help, its version or an error. `has_ranks` adds the
// flag of pursuit-server-mpi.
std::optional<int> ParseFlags(int argc, char** argv, const char* version, bool has_ranks,
                              Flags& flags);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_FLAGS_H_
