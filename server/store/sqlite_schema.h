#ifndef PURSUIT_SERVER_STORE_SQLITE_SCHEMA_H_
#define PURSUIT_SERVER_STORE_SQLITE_SCHEMA_H_

#include <string>

#include "absl/status/status.h"
#include "server/store/sqlite.h"

namespace pursuit::server {

// Brings a new or older database to this release's format. Refuses, without writing to it, one that
// is newer or is another program's.
absl::Status Migrate(Database& database);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_STORE_SQLITE_SCHEMA_H_
