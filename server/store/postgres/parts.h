// The parts of the store on PostgreSQL, which any number of servers share.

#ifndef PURSUIT_SERVER_STORE_POSTGRES_PARTS_H_
#define PURSUIT_SERVER_STORE_POSTGRES_PARTS_H_

#include <memory>
#include <string>

#include "server/store/array_rows.h"
#include "server/store/postgres/notifier.h"
#include "server/store/postgres/pool.h"
#include "server/store/store.h"

namespace pursuit::server::postgres {

// Connects, and brings the schema up to date.
absl::StatusOr<std::unique_ptr<Pool>> OpenDatabase(const Config& config);
absl::StatusOr<std::unique_ptr<Store>> OpenStore(const Config& config);
absl::StatusOr<std::unique_ptr<ArrayReader>> OpenReader(const Config& config);

std::unique_ptr<ArrayStore> MakeArrays(const Config& config, Pool& pool);
std::unique_ptr<JobStore> MakeJobs(const Config& config, Pool& pool, Notifier& notifier);
absl::StatusOr<std::unique_ptr<Upload>> BeginUpload(const Config& config, Pool& pool,
                                                    const std::string& tenant,
                                                    const v1::ArrayInfo& array, Index offset);

// Counts as a use of the array.
absl::StatusOr<ArrayRow> FindArray(Session& session, const Config& config,
                                   const std::string& tenant, const std::string& name);
// Gives an array's row to `blob`, of which `array.received_bytes()` count, unless the row has a
// blob that is whole or has come as far. Says whether it did. Either way the row is then locked.
bool OfferBlob(Session& session, const std::string& tenant, const v1::ArrayInfo& array,
               const std::string& blob);
// Says that a job needs an array, unless the store lacks the whole of it.
absl::Status AddNeed(Session& session, const std::string& tenant, const std::string& name,
                     const std::string& job_id);

}  // namespace pursuit::server::postgres

#endif  // PURSUIT_SERVER_STORE_POSTGRES_PARTS_H_
