#ifndef PURSUIT_SERVER_JOBS_WATCHERS_H_
#define PURSUIT_SERVER_JOBS_WATCHERS_H_

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "server/base/threads.h"
#include "server/jobs/job_runner.h"
#include "server/store/store.h"

namespace pursuit::server {

struct JobView {
  v1::Job job;
  JobProgress progress;
};

// Tells any number of watchers how their jobs stand, from one thread. A job is looked up once for
// all its watchers, and its solver knows nothing of them.
class Watchers {
 public:
  // Is called soon, at each change of state, and up to ten times a second, until it returns false.
  // It must not block.
  using Watcher = std::function<bool(const absl::StatusOr<JobView>&)>;

  Watchers(const Config& config, JobStore& store, const JobRunner& runner)
      : config_(config), store_(store), runner_(runner) {}

  void Add(const std::string& tenant, const std::string& id, Watcher watcher);
  // Says that a job has changed in the store, which polling would find out later.
  void Changed(const std::string& id);
  // Ends all watches, now and to come, with Unavailable.
  void Close();
  // Tells nobody anything more.
  void Join();

 private:
  using Key = std::pair<std::string, std::string>;  // The id and the tenant.

  struct Watched {
    std::vector<Watcher> watchers;
    absl::StatusOr<JobView> view;
    bool stale = true;
    Clock::time_point read;
    Clock::time_point told;
  };

  void Tick();
  void Refresh(const Key& key, Watched& watched);

  const Config config_;
  JobStore& store_;
  const JobRunner& runner_;
  std::map<Key, Watched> watched_;  // The ticker's own.

  std::mutex mutex_;
  std::vector<std::pair<Key, Watcher>> added_;
  std::vector<std::string> changed_;
  bool closed_ = false;
  std::unique_ptr<Ticker> ticker_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_JOBS_WATCHERS_H_
