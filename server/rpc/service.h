#ifndef PURSUIT_SERVER_RPC_SERVICE_H_
#define PURSUIT_SERVER_RPC_SERVICE_H_

#include <atomic>
#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "core/api/setup_cache.h"
#include "server/base/config.h"
#include "server/base/metrics.h"
#include "server/base/threads.h"
#include "server/convert/loans.h"
#include "server/jobs/job_runner.h"
#include "server/jobs/scheduler.h"
#include "server/jobs/watchers.h"
#include "server/rpc/activity.h"
#include "server/rpc/call.h"
#include "server/rpc/pending_stops.h"
#include "server/rpc/tokens.h"
#include "server/store/store.h"

namespace pursuit::server {

struct Method;
class Run;

// What a transport knows of a new call.
struct Arrival {
  const Method* method = nullptr;
  std::string_view authorization;
  std::string peer;
  // Unused for a stream of requests.
  Payload request;
};

// The whole service but its transport: the parts that handlers share, and the way in for a call,
// which checks its token and the limits, parses it, logs it and hands it to its handler.
class Service {
 public:
  static absl::StatusOr<std::unique_ptr<Service>> Open(const Config& config,
                                                       StoreOpener open_store = OpenSqliteStore);
  // Every call must have ended.
  ~Service();

  // Begins to run jobs.
  void Start();
  // Waits for nothing unless it is embedded, though it may solve a tiny problem.
  void Serve(const CallPtr& call, Arrival arrival);
  // Says that Drain will follow. Calls are still taken.
  void AnnounceLeaving() { leaving_ = true; }
  bool leaving() const { return leaving_; }
  // Refuses new calls, checkpoints the jobs, and gives open calls about half the grace period.
  // Only the first call does anything.
  void Drain();
  bool draining() const { return draining_; }

  const Config& config() const { return config_; }
  Store& store() { return *store_; }
  Loans& loans() { return loans_; }
  Tokens& tokens() { return tokens_; }
  SetupCache& cache() { return cache_; }
  Scheduler& scheduler() { return scheduler_; }
  JobRunner& jobs() { return jobs_; }
  Watchers& watchers() { return watchers_; }
  Activity& activity() { return activity_; }
  Metrics& metrics() { return metrics_; }
  std::string RenderMetrics();
  // For work that blocks for a time that grows with an array. It cannot hold up the quick kind.
  ThreadPool& bulk_threads() { return bulk_threads_; }

  // The streaming solves, for as long as their calls last.
  void AddRun(const std::string& id, const std::shared_ptr<Run>& run);
  void RemoveRun(const std::string& id);
  // Answers whether there was such a solve, here or on a server that shares the store.
  void StopRun(const std::string& tenant, const std::string& id,
               const PendingStops::Answer& answer);

 private:
  Service(const Config& config, std::unique_ptr<Store> store);

  absl::Status Admit(const CallPtr& call, const Method& method, const std::string& tenant);
  absl::Status Dispatch(const CallPtr& call, Arrival arrival, std::string tenant);
  std::shared_ptr<Run> FindRun(const std::string& id);
  void Hear(const Notice& notice);
  void JobChanged(const v1::Job& job);
  void AbortStalledCalls();
  void WaitForCalls(double seconds);

  const Config config_;
  const std::unique_ptr<Store> store_;
  Loans loans_;
  Tokens tokens_;
  Metrics metrics_;
  Activity activity_;
  SetupCache cache_;
  Scheduler scheduler_;
  JobRunner jobs_;
  Watchers watchers_;
  PendingStops pending_stops_;

  std::atomic<bool> leaving_ = false;
  std::atomic<bool> draining_ = false;
  std::mutex mutex_;
  std::condition_variable call_ended_;
  std::set<CallPtr> streams_;
  std::set<CallPtr> unary_calls_;
  std::map<std::string, Index> streams_by_tenant_;
  std::map<std::string, std::weak_ptr<Run>> runs_;

  ThreadPool quick_threads_;
  ThreadPool bulk_threads_;
  std::optional<Ticker> stall_clock_;
  std::optional<Ticker> queue_clock_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_RPC_SERVICE_H_
