#include "server/store/open.h"

#include "server/store/sqlite_parts.h"

namespace pursuit::server {

absl::StatusOr<std::unique_ptr<Store>> OpenStore(const Config& config) {
  return OpenSqliteStore(config);
}

absl::StatusOr<std::unique_ptr<ArrayReader>> OpenArrayReader(const Config& config) {
  return OpenSqliteReader(config);
}

}  // namespace pursuit::server
