// How a command ends. Inside the CLI a fault is thrown as a Failure, which Run prints.

#ifndef PURSUIT_CLIENT_CLI_FAILURE_H_
#define PURSUIT_CLIENT_CLI_FAILURE_H_

#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

namespace pursuit::cli {

enum ExitStatus {
  kSuccess = 0,     // For a solve: the stopping rule was met.
  kUnfinished = 1,  // The solve ended otherwise.
  kBadInput = 2,
  kNoService = 3,
};

struct Failure {
  absl::Status status;
};

// Ends the command for bad input.
template <class... Pieces>
[[noreturn]] void Refuse(const Pieces&... pieces) {
  throw Failure{absl::InvalidArgumentError(absl::StrCat(pieces...))};
}

inline void Check(const absl::Status& status) {
  if (!status.ok()) throw Failure{status};
}

template <class T>
T Take(absl::StatusOr<T> value) {
  Check(value.status());
  return *std::move(value);
}

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_FAILURE_H_
