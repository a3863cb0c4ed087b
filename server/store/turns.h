// How tenants take turns at the workers of all servers that share a store.

#ifndef PURSUIT_SERVER_STORE_TURNS_H_
#define PURSUIT_SERVER_STORE_TURNS_H_

#include <optional>
#include <string>
#include <vector>

#include "server/store/store.h"

namespace pursuit::server {

// The tenants that have a job to start, the next first: those with fewer running jobs, then those
// whose last turn is longer ago. One that is over its limit of stored bytes is left out.
std::vector<Standing> InTurn(std::vector<Standing> standings, const Config& config);

// Which of `candidates`, if any, is to yield a worker: the one with the most running jobs, if a
// tenant with fewer has an overdue job. That job then asks nobody else for one turn.
absl::StatusOr<std::optional<std::string>> ChooseYielder(Store& store,
                                                         const std::vector<std::string>& candidates,
                                                         const Config& config);

// Sets `waiting` of a queued job: where it stands if the tenants start one job each in turn.
absl::Status AddPlaceInQueue(JobStore& jobs, const std::string& tenant, const Config& config,
                             v1::Job& job);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_STORE_TURNS_H_
