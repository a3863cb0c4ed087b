// The parts of the embedded store.

#ifndef PURSUIT_SERVER_STORE_SQLITE_PARTS_H_
#define PURSUIT_SERVER_STORE_SQLITE_PARTS_H_

#include <memory>
#include <string>

#include "server/store/sqlite_blobs.h"
#include "server/store/store.h"

namespace pursuit::server {

std::unique_ptr<ArrayStore> MakeSqliteArrays(const Config& config, Database& database,
                                             Blobs& blobs);
std::unique_ptr<JobStore> MakeSqliteJobs(const Config& config, Database& database, Blobs& blobs);

absl::Status CheckHasSqliteStore(const std::string& folder);
absl::StatusOr<std::unique_ptr<ArrayReader>> OpenSqliteReader(const Config& config);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_STORE_SQLITE_PARTS_H_
