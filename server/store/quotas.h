// The limits on what a store holds. A refusal says whose limit it is.

#ifndef PURSUIT_SERVER_STORE_QUOTAS_H_
#define PURSUIT_SERVER_STORE_QUOTAS_H_

#include <string>

#include "absl/status/status.h"
#include "server/base/config.h"

namespace pursuit::server {

// An amount that the whole store holds, and one tenant's part of it.
struct Held {
  Index by_all = 0;
  Index by_tenant = 0;
};

// Whether one more job may be queued.
absl::Status CheckQueueRoom(const std::string& tenant, Held open_jobs, const Config& config);

// Whether `more` bytes fit: within the store's limit, within the tenant's, and within both.
absl::Status CheckStoreRoom(Index used, Index more, const Config& config);
absl::Status CheckTenantRoom(const std::string& tenant, Index used, Index more,
                             const Config& config);
absl::Status CheckRoom(const std::string& tenant, Held used, Index more, const Config& config);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_STORE_QUOTAS_H_
