// The flags that settle what a text table leaves ambiguous.

#ifndef PURSUIT_CLIENT_CLI_TEXT_FLAGS_H_
#define PURSUIT_CLIENT_CLI_TEXT_FLAGS_H_

#include <string>

#include "client/cli/flags.h"
#include "client/formats/formats.h"

namespace pursuit::cli {

// For every command that reads files.
FlagGroup TextFlags();

// The options for the file `source`. A value of the form FILE=VALUE is for that file alone.
formats::TextOptions ReadTextOptions(Arguments& all, const std::string& source);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_TEXT_FLAGS_H_
