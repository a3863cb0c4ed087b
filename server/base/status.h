#ifndef PURSUIT_SERVER_BASE_STATUS_H_
#define PURSUIT_SERVER_BASE_STATUS_H_

#include <string>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"
#include "server/base/config.h"

// Returns the error of a Status from the enclosing function.
#define PURSUIT_TRY(expression) \
  if (absl::Status tried = (expression); !tried.ok()) return tried

// Assigns the value of a StatusOr to `target`, which may be a declaration, or returns its error.
#define PURSUIT_TRY_ASSIGN(target, expression) \
  PURSUIT_TRY_ASSIGN_AS(PURSUIT_TRY_JOIN(tried_, __LINE__), target, expression)

// NOLINTBEGIN(bugprone-macro-parentheses): `target` may be a declaration.
#define PURSUIT_TRY_ASSIGN_AS(name, target, expression) \
  auto name = (expression);                             \
  if (!name.ok()) return name.status();                 \
  target = *std::move(name)
// NOLINTEND(bugprone-macro-parentheses)
#define PURSUIT_TRY_JOIN(a, b) PURSUIT_TRY_JOIN_NOW(a, b)
#define PURSUIT_TRY_JOIN_NOW(a, b) a##b

namespace pursuit::server {

template <typename... Parts>
absl::Status Invalid(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

// A refusal that names the server's flag for the limit, unless the service is embedded and so has
// no flags.
template <typename... Parts>
absl::Status OverLimit(const Config& config, const char* flag, const Parts&... parts) {
  std::string message = absl::StrCat(parts...);
  if (!config.embedded) absl::StrAppend(&message, " (pursuit-server ", flag, " raises this limit)");
  return absl::ResourceExhaustedError(message);
}

inline absl::Status Stopping() { return absl::UnavailableError("the server is stopping"); }

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_BASE_STATUS_H_
