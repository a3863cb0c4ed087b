// A command is one file with a function that returns its Command, and one line in commands.cc.

#ifndef PURSUIT_CLIENT_CLI_COMMAND_H_
#define PURSUIT_CLIENT_CLI_COMMAND_H_

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "client/cli/failure.h"
#include "client/cli/flags.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace pursuit::formats {
struct MappedMatrix;
}  // namespace pursuit::formats

namespace pursuit::cli {

class Invocation;

struct Command {
  // One word, or two for a form of an earlier command: "submit path".
  std::string name;
  std::string summary;
  // Whole command lines, for the help.
  std::vector<std::string> examples;
  std::vector<FlagGroup> flags;
  ExitStatus (*run)(Invocation&);
};

std::vector<Command> Commands();

// The service in this process.
struct EmbeddedService {
  std::shared_ptr<grpc::Channel> channel;
  // Lets it read a matrix in place, and gives the name that stands for it as an upload's does.
  std::function<std::string(const formats::MappedMatrix&)> lend;
};

using EmbeddedStarter = std::function<absl::StatusOr<EmbeddedService>()>;

// The whole program.
int Run(int argc, const char* const* argv, const EmbeddedStarter& start_embedded);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_COMMAND_H_
