#ifndef PURSUIT_SERVER_STORE_POSTGRES_SCHEMA_H_
#define PURSUIT_SERVER_STORE_POSTGRES_SCHEMA_H_

#include "absl/status/status.h"
#include "server/store/postgres/pool.h"

namespace pursuit::server::postgres {

// Makes the schema `pursuit`, or brings it up to this release's format, in one transaction. Any
// number of servers may do so at once. A format too new for this release is refused, untouched.
absl::Status Migrate(Pool& pool);

}  // namespace pursuit::server::postgres

#endif  // PURSUIT_SERVER_STORE_POSTGRES_SCHEMA_H_
