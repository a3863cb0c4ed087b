#ifndef PURSUIT_SERVER_JOBS_JOB_RUNNER_H_
#define PURSUIT_SERVER_JOBS_JOB_RUNNER_H_

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "core/api/setup_cache.h"
#include "server/base/threads.h"
#include "server/jobs/scheduler.h"
#include "server/store/store.h"

namespace pursuit::server {

class Attempt;

// Takes jobs from the store and runs them on the scheduler's workers, and looks after the store:
// leases, lost workers and expiry. A job is claimed only once a worker is free for it, and yields
// that worker when a tenant with fewer has waited for one turn, here or at another server.
//
// When the scheduler stops, running jobs checkpoint and go back to the queue. Shut it down before
// destroying this.
class JobRunner {
 public:
  // `on_change` is called after this runner changes a job's state.
  JobRunner(const Config& config, Store& store, Scheduler& scheduler, SetupCache& cache,
            std::function<void(const v1::Job&)> on_change);

  // Begins to take jobs.
  void Start();
  // Says that the store may have a new job.
  void Wake();
  // Says that a job has been cancelled or deleted, which its heartbeat would find out later.
  void Cancel(const std::string& id);
  // Puts running jobs back in the queue, and takes no more.
  void Suspend();
  // Stops looking after the store. After this and the scheduler's shutdown, nothing is announced.
  void Join();

  // Logs a change of state, and passes it to `on_change`.
  void Announce(const v1::Job& job, const std::string& tenant) const;

  // Fresher than the store's, for a job that runs here.
  std::optional<JobProgress> LiveProgress(const std::string& id) const;

 private:
  void ClaimAndRun();
  void Tend();
  void TakeTurns();
  void Expire();
  void Heartbeat();

  const Config config_;
  Store& store_;
  Scheduler& scheduler_;
  SetupCache& cache_;
  const std::function<void(const v1::Job&)> on_change_;

  mutable std::mutex mutex_;
  bool taking_ = false;
  // A place in the scheduler's queue, for whichever job is next when its turn comes.
  std::shared_ptr<Task> next_;
  std::multimap<std::string, std::shared_ptr<Attempt>> running_;
  std::atomic<bool> claims_fail_ = false;
  std::optional<Clock::time_point> last_expiry_;  // The tender's own.
  // Apart, so that a long deletion cannot cost a job its lease.
  std::optional<Ticker> tender_;
  std::optional<Ticker> heart_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_JOBS_JOB_RUNNER_H_
