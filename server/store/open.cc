#include "server/store/open.h"

#include "server/store/postgres/parts.h"
#include "server/store/sqlite_parts.h"

namespace pursuit::server {

absl::StatusOr<std::unique_ptr<Store>> OpenStore(const Config& config) {
  return config.database.empty() ? OpenSqliteStore(config) : postgres::OpenStore(config);
}

absl::StatusOr<std::unique_ptr<ArrayReader>> OpenArrayReader(const Config& config) {
  return config.database.empty() ? OpenSqliteReader(config) : postgres::OpenReader(config);
}

}  // namespace pursuit::server
