// The parts of the embedded store.

#ifndef PURSUIT_SERVER_STORE_SQLITE_PARTS_H_
#define PURSUIT_SERVER_STORE_SQLITE_PARTS_H_

#include <functional>
#include <memory>
#include <string>

#include "server/store/array_rows.h"
#include "server/store/sqlite_blobs.h"
#include "server/store/store.h"

namespace pursuit::server {

std::unique_ptr<ArrayStore> MakeSqliteArrays(const Config& config, Database& database,
                                             Blobs& blobs);
std::unique_ptr<JobStore> MakeSqliteJobs(const Config& config, Database& database, Blobs& blobs);

absl::StatusOr<ArrayRow> FindSqliteArray(Transaction& transaction, const std::string& tenant,
                                         const std::string& name, Index ttl_micros);

absl::Status CheckHasSqliteStore(const std::string& folder);
// Takes the folder as a server would, for as long as `visit` runs.
absl::Status VisitSqliteStore(const std::string& folder,
                              const std::function<absl::Status(Database&, Blobs&)>& visit);
absl::StatusOr<std::unique_ptr<ArrayReader>> OpenSqliteReader(const Config& config);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_STORE_SQLITE_PARTS_H_
