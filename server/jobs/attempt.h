#ifndef PURSUIT_SERVER_JOBS_ATTEMPT_H_
#define PURSUIT_SERVER_JOBS_ATTEMPT_H_

#include <atomic>
#include <functional>
#include <memory>
#include <string>

#include "core/api/setup_cache.h"
#include "server/base/threads.h"
#include "server/jobs/history.h"
#include "server/jobs/scheduler.h"
#include "server/jobs/work.h"
#include "server/store/store.h"

namespace pursuit::server {

// One worker's run of one job, from its claim until it ends or goes back to the queue. The worker
// calls Run, and other threads may call the rest meanwhile.
class Attempt {
 public:
  // `task` is the worker's. What the references name must outlive the attempt.
  Attempt(const Config& config, Store& store, Scheduler& scheduler, SetupCache& cache,
          ClaimedJob claimed, std::shared_ptr<Task> task);

  void Run();
  // Renews the lease and stores the progress. Cancels the work if the job or the lease is gone.
  void Heartbeat();

  // Each of these three interrupts the work. The job then ends with what it has.
  void Cancel();
  // The job goes back to the queue, since the server is stopping.
  void Suspend();
  // The job goes back to the queue, and its tenant's turn is over.
  void Yield();
  // Whether it has had its turn.
  bool MayYield() const;

  const std::string& id() const { return claimed_.lease.job_id; }
  const std::string& tenant() const { return claimed_.lease.tenant; }
  Clock::time_point start() const { return start_; }
  JobProgress progress() const { return history_.Read(); }

 private:
  bool is_first() const { return claimed_.lease.attempt == 1; }

  absl::StatusOr<Snapshot> DoWork();
  absl::StatusOr<std::shared_ptr<const v1::SubmitJobRequest>> ReadRequest() const;
  absl::StatusOr<Host> MakeHost();
  absl::StatusOr<Bytes> ReadCheckpoint() const;
  void CheckpointIfDue(const std::function<absl::StatusOr<Snapshot>()>& take);
  bool Checkpoint(const absl::StatusOr<Snapshot>& so_far);
  absl::Status Deliver(const Snapshot& result);
  void Release();
  bool Pause() const;

  const Config& config_;
  JobStore& jobs_;
  ArrayStore& arrays_;
  Scheduler& scheduler_;
  SetupCache& cache_;
  const ClaimedJob claimed_;
  const std::shared_ptr<Task> task_;
  History history_;
  std::atomic<bool> cancelled_ = false;
  std::atomic<bool> suspended_ = false;
  std::atomic<bool> yielded_ = false;
  std::atomic<bool> has_advanced_ = false;
  std::atomic<bool> checkpoints_fail_ = false;
  const Clock::time_point start_ = Clock::now();
  bool has_memory_ = false;
  Clock::time_point last_checkpoint_ = start_;
  double checkpoint_cost_ = 0;
};

// Logs an error of the store, unless it is a lost lease, or an outage, which the store logs itself.
// `job` may be empty.
void WarnOfError(const char* event, const std::string& job, const absl::Status& status);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_JOBS_ATTEMPT_H_
