// The page's record of streaming calls, which the store knows nothing of. It is kept in memory, in
// the form of jobs, and only while the page is served.

#ifndef PURSUIT_SERVER_RPC_ACTIVITY_H_
#define PURSUIT_SERVER_RPC_ACTIVITY_H_

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "core/api/solution.h"
#include "pursuit/v1/job.pb.h"
#include "server/convert/parts.h"
#include "server/jobs/history.h"

namespace pursuit::server {

// Safe to share between threads.
class Activity {
 public:
  // Lists a call as queued. `label` needs its id. The caller adds progress to what is returned.
  std::shared_ptr<History> Begin(const std::string& tenant, v1::Job label);
  void SetRunning(const std::string& id, bool running);
  void SetPlace(const std::string& id, Index place);
  void SetResult(const std::string& id, const Solution& solution);
  void AddPart(const std::string& id, const Part& part);
  void SetEnd(const std::string& id, SolveStatus status, const IterationStats& stats);
  // Only the latest calls that have ended are remembered, and of those only the latest results.
  void End(const std::string& id, const absl::Status& status);

  std::vector<v1::Job> List(const std::string& tenant) const;

  struct Record {
    std::string tenant;
    v1::Job job;
    std::shared_ptr<History> history;
    std::shared_ptr<const Solution> solution;
    Index bytes = 0;
  };
  std::optional<Record> Find(const std::string& tenant, const std::string& id) const;
  // Of a call that Find has given. Empty for none.
  Parts ReadParts(const std::string& id) const;

 private:
  // Does nothing to a call that has ended.
  void Change(const std::string& id, const std::function<void(Record&)>& change);
  static v1::Job Current(const Record& record);

  mutable std::mutex mutex_;
  std::map<std::string, Record> records_;
  std::map<std::string, Parts> parts_;
  std::deque<std::string> ended_;  // The oldest first.
  Index kept_bytes_ = 0;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_RPC_ACTIVITY_H_
