#include "server/store/turns.h"

#include <algorithm>
#include <tuple>

#include "server/base/status.h"
#include "server/store/quotas.h"

namespace pursuit::server {

std::vector<Standing> InTurn(std::vector<Standing> standings, const Config& config) {
  std::erase_if(standings, [&](const Standing& each) {
    return each.next_id.empty() || !CheckTenantRoom(each.tenant, each.stored_bytes, 0, config).ok();
  });
  std::ranges::sort(standings, {}, [](const Standing& each) {
    return std::tuple(each.running, each.last_turn, each.next_number);
  });
  return standings;
}

absl::StatusOr<std::optional<std::string>> ChooseYielder(Store& store,
                                                         const std::vector<std::string>& candidates,
                                                         const Config& config) {
  PURSUIT_TRY_ASSIGN(const std::vector<Standing> standings, store.jobs().Standings(0));
  Standing busiest;
  for (const Standing& each : standings) {
    if (each.running > busiest.running && std::ranges::count(candidates, each.tenant) > 0) {
      busiest = each;
    }
  }
  for (const Standing& waiting : InTurn(standings, config)) {
    if (!waiting.overdue || waiting.running >= busiest.running) continue;
    // No job starts in a full store, so the worker would only stand idle.
    PURSUIT_TRY_ASSIGN(const StoreUsage usage, store.Usage());
    if (usage.stored_bytes > config.max_stored_bytes) break;
    PURSUIT_TRY_ASSIGN(const bool ours, store.jobs().Postpone(waiting.next_id));
    if (ours) return busiest.tenant;
  }
  return std::nullopt;
}

absl::Status AddPlaceInQueue(JobStore& jobs, const std::string& tenant, const Config& config,
                             v1::Job& job) {
  if (job.state() != v1::JOB_STATE_QUEUED) return absl::OkStatus();
  constexpr Index kMostCounted = 1000;
  PURSUIT_TRY_ASSIGN(const Index ahead, jobs.CountAhead(tenant, job.id(), kMostCounted));
  PURSUIT_TRY_ASSIGN(const std::vector<Standing> standings, jobs.Standings(ahead + 1));
  Index place = ahead + 1;
  // Those before the tenant in the order have a turn in the job's own round too.
  Index rounds = ahead + 1;
  for (const Standing& each : InTurn(standings, config)) {
    if (each.tenant == tenant) {
      rounds = ahead;
    } else {
      place += std::min(each.queued, rounds);
    }
  }
  v1::Waiting& waiting = *job.mutable_waiting();
  waiting.set_place(place);
  if (const auto own = std::ranges::find(standings, tenant, &Standing::tenant);
      own != standings.end()) {
    waiting.set_obstacle(
        std::string(CheckTenantRoom(tenant, own->stored_bytes, 0, config).message()));
  }
  return absl::OkStatus();
}

}  // namespace pursuit::server
