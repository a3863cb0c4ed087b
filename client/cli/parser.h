#ifndef PURSUIT_CLIENT_CLI_PARSER_H_
#define PURSUIT_CLIENT_CLI_PARSER_H_

#include <vector>

#include "client/cli/command.h"

namespace pursuit::cli {

// Returns the chosen command and fills in its arguments, or returns null once it has printed the
// help or the version.
const Command* Parse(int argc, const char* const* argv, const std::vector<Command>& commands,
                     Arguments& arguments);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_PARSER_H_
