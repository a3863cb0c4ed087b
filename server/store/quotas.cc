#include "server/store/quotas.h"

#include "server/base/status.h"
#include "server/base/text.h"

namespace pursuit::server {

absl::Status CheckQueueRoom(const std::string& tenant, Held open_jobs, const Config& config) {
  if (config.max_tenant_jobs > 0 && open_jobs.by_tenant >= config.max_tenant_jobs) {
    return OverLimit(config, "--max-tenant-jobs", "the tenant ", Quote(tenant), " has ",
                     open_jobs.by_tenant, " jobs that have not ended, and its own limit is ",
                     config.max_tenant_jobs, ": wait for one, or cancel one");
  }
  if (open_jobs.by_all < config.max_queued_jobs) return absl::OkStatus();
  return OverLimit(config, "--max-queued-jobs", "the queue is full, with ", config.max_queued_jobs,
                   " jobs of all tenants that have not ended: try again later");
}

absl::Status CheckStoreRoom(Index used, Index more, const Config& config) {
  if (used + more <= config.max_stored_bytes) return absl::OkStatus();
  return OverLimit(config, "--max-stored", "the store holds ", FormatBytes(used),
                   " for all tenants, and has no room for ", FormatBytes(more),
                   " more within its limit of ", FormatBytes(config.max_stored_bytes),
                   ": delete jobs or arrays");
}

absl::Status CheckTenantRoom(const std::string& tenant, Index used, Index more,
                             const Config& config) {
  const Index limit = config.max_tenant_stored_bytes;
  if (limit == 0 || used + more <= limit) return absl::OkStatus();
  return OverLimit(config, "--max-tenant-stored", "the tenant ", Quote(tenant), " has ",
                   FormatBytes(used), " in the store",
                   more > 0 ? " and asks for " + FormatBytes(more) + " more" : "",
                   ", but its own limit is ", FormatBytes(limit), ": delete jobs or arrays");
}

absl::Status CheckRoom(const std::string& tenant, Held used, Index more, const Config& config) {
  PURSUIT_TRY(CheckTenantRoom(tenant, used.by_tenant, more, config));
  return CheckStoreRoom(used.by_all, more, config);
}

}  // namespace pursuit::server
