#include <csignal>
#include <cstdio>

#include "client/cli/command.h"
#include "client/cli/invocation.h"
#include "client/cli/parser.h"

namespace pursuit::cli {
namespace {

ExitStatus ExitStatusOf(const absl::Status& status) {
  switch (status.code()) {
    case absl::StatusCode::kInvalidArgument:
    case absl::StatusCode::kResourceExhausted:
    case absl::StatusCode::kNotFound:
    case absl::StatusCode::kAlreadyExists:
    case absl::StatusCode::kFailedPrecondition:
    case absl::StatusCode::kOutOfRange:
      return kBadInput;
    case absl::StatusCode::kCancelled:
      return kUnfinished;
    default:
      return kNoService;
  }
}

}  // namespace

int Run(int argc, const char* const* argv, const EmbeddedStarter& start_embedded) {
  // A write past the file size limit then fails with a message, as one to a full disk does.
  std::signal(SIGXFSZ, SIG_IGN);
  const std::vector<Command> commands = Commands();
  Arguments arguments;
  absl::Status status;
  try {
    const Command* command = Parse(argc, argv, commands, arguments);
    if (command == nullptr) return kSuccess;
    Invocation invocation(arguments, start_embedded);
    const ExitStatus exit_status = command->run(invocation);
    if (std::ferror(stdout) != 0) Refuse("cannot write to standard output");
    return exit_status;
  } catch (const Failure& failure) {
    status = failure.status;
  } catch (const std::bad_alloc&) {
    status = absl::ResourceExhaustedError("there is not enough memory");
  }
  const std::string message(status.message());
  Console(/*quiet=*/false)
      .Say(
          arguments.Blame(message) + message +
          (absl::IsUnauthenticated(status) ? ". Give one with --token-file or PURSUIT_TOKEN" : ""));
  return ExitStatusOf(status);
}

}  // namespace pursuit::cli
