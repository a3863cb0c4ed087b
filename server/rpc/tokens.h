#ifndef PURSUIT_SERVER_RPC_TOKENS_H_
#define PURSUIT_SERVER_RPC_TOKENS_H_

#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace pursuit::server {

// Who may call, and as which tenant. Until a file is loaded, anyone may, as the tenant "".
class Tokens {
 public:
  // Each line is "TENANT TOKEN", or a token alone, which is then a tenant of its own. Lines that
  // start with # are skipped. On an error, which never shows a token, the old tokens stay.
  absl::Status Load(const std::string& path);

  // The tenant for the value of a call's "authorization" metadata, or Unauthenticated.
  absl::StatusOr<std::string> Authenticate(std::string_view authorization) const;

 private:
  struct Entry {
    std::string digest;
    std::string tenant;
  };

  mutable std::mutex mutex_;
  std::vector<Entry> entries_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_RPC_TOKENS_H_
