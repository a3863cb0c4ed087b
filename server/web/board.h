// What the page shows and does, for one tenant. A solve is a job or a streaming call.

#ifndef PURSUIT_SERVER_WEB_BOARD_H_
#define PURSUIT_SERVER_WEB_BOARD_H_

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/rpc/service.h"

namespace pursuit::server {

// These give the JSON of their next event, or "" if nothing has changed since the last.
using Feed = std::function<absl::StatusOr<std::string>()>;

class Board {
 public:
  Board(Service& service, std::string tenant, std::string authorization, std::string peer)
      : service_(service),
        tenant_(std::move(tenant)),
        authorization_(std::move(authorization)),
        peer_(std::move(peer)) {}

  // The newest 1,000 solves that pass the filter: {"rows": those that changed, "order": all ids}.
  Feed ListFeed(const v1::ListJobsRequest& filter) const;
  // For each solve that changed: {"id", "job", "points": new ones, "restart", "preview"}, or
  // "error".
  Feed SolvesFeed(const std::vector<std::string>& ids) const;
  // The result, or a running job's checkpoint.
  absl::StatusOr<Solution> ReadSolution(const std::string& id) const;
  // Likewise for a path or a classification. Empty for any other work, and if there are none yet.
  absl::StatusOr<Parts> ReadParts(const std::string& id) const;

  absl::Status Cancel(const std::string& id) const;
  // Submits a job that takes some seconds, and gives its id.
  absl::StatusOr<std::string> StartDemo() const;

 private:
  struct Shown;

  absl::StatusOr<JobView> Look(const std::string& id) const;
  std::string NewsOf(const std::string& id, Shown& shown) const;
  // Changes go through the service's own methods, and so meet the same checks, limits and log.
  absl::Status Invoke(const char* method, const Message& request, Message& response) const;

  Service& service_;
  std::string tenant_;
  std::string authorization_;
  std::string peer_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_WEB_BOARD_H_
