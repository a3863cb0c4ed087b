// Decides what runs when: a bounded number of workers share a bounded amount of memory.
//
// Tenants take turns: work is dealt into rounds, with one task of a tenant in each, and a round's
// tasks start in the order in which they came. Jobs count as one more tenant here, since the store
// decides whose job is next.
//
// Nobody can tell beforehand whether a solve is short, so one more thread, the express lane, gives
// small waiting work a short trial. If the trial runs out, the work is interrupted and later starts
// over on a worker, at its old place in the queue.
//
// Waking a thread can take longer than a tiny solve. So while nothing else runs, tiny work has a
// still shorter trial on the thread that brought it.

#ifndef PURSUIT_SERVER_JOBS_SCHEDULER_H_
#define PURSUIT_SERVER_JOBS_SCHEDULER_H_

#include <condition_variable>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/base/config.h"
#include "server/base/threads.h"
#include "server/jobs/task.h"

namespace pursuit::server {

class Scheduler {
 public:
  struct Usage {
    Index waiting = 0;  // Interactive tasks only.
    Index busy_workers = 0;
    Index reserved_bytes = 0;
  };

  static constexpr double kTinyTrialSeconds = 250e-6;

  explicit Scheduler(const Config& config, double trial_seconds = 1, double patience_seconds = 15);
  // Reservations must be gone by now.
  ~Scheduler() { Shutdown(); }

  // Refuses at once what could never run, and what finds the queue full.
  absl::StatusOr<std::shared_ptr<Task>> Submit(Task::Spec spec);
  // Runs the trial of a tiny task, if Submit gave it one.
  void TryHere(const std::shared_ptr<Task>& task);
  // Interrupts the task for good, or takes it out of the queue.
  void Stop(const std::shared_ptr<Task>& task);
  bool HasWorker(const Task& task) const;
  // Stops all tasks and refuses new ones. Shutdown also waits for them.
  void StopAll();
  void Shutdown();

  // Calls `on_waiting` of each task in the queue.
  void TellPlaces() const;
  // Moves a waiting task to the head of the queue.
  void Promote(const std::shared_ptr<Task>& task);
  // Which of `candidates`, if any, is to yield a worker: the one with the most, if a tenant with
  // fewer has waited for `seconds`. The task that waited is then next, and asks again after as
  // long.
  std::optional<std::string> ChooseYielder(const std::vector<std::string>& candidates,
                                           double seconds);

  // These four are for `run`. EndTrial says whether the work that was done stands. If not, `run`
  // must return without a trace.
  bool EndTrial(Task& task);
  // Interrupts a trial on the caller's thread that has run out.
  static void CheckTrial(Task& task);
  // Waits for more memory, for a task that learns its tenant and its needs late. Cancelled if it is
  // stopped first.
  absl::Status Grow(Task& task, const std::string& tenant, Index bytes);

  // As Context::reserve_memory. Where others hold the memory it waits, for `patience_seconds` at
  // most, and never for memory that only a task which is waiting too could give back.
  bool Reserve(Task& task, Index bytes);

  // For a result that outlives its task, until it has been sent. Never refused.
  Reservation Retain(Index bytes);
  // For a request that has not started yet. These have a budget of their own.
  absl::StatusOr<Reservation> HoldRequest(Index bytes, Index already_held = 0);

  absl::Status CheckFits(Index bytes) const;
  Usage usage() const;

 private:
  using TaskList = std::list<std::shared_ptr<Task>>;

  // These need the lock.
  Index NextRound(const Task::Share& share) const;
  bool MayTryOnCallersThread(const Task& task) const;
  void Enqueue(const std::shared_ptr<Task>& task);
  void MoveToHead(const std::shared_ptr<Task>& task);
  bool HasRoom(Index bytes) const {
    return usage_.reserved_bytes + bytes <= config_.max_memory_bytes;
  }
  bool MayWaitForRoom(const Task& task, Index bytes) const;
  void WaitForRoom(std::unique_lock<std::mutex>& lock, Task& task, Index bytes,
                   Clock::time_point until);
  void Dispatch();
  void StartTrial();
  // Counts the worker as busy, and the turn as taken.
  void GiveWorker(Task& task);
  void Start(TaskList::iterator position, Task::State state);
  void Occupy(TaskList::iterator position, Task::State state);

  void Execute(const std::shared_ptr<Task>& task);
  void EndLongTrial();

  const Config config_;
  const double trial_seconds_;
  const double patience_seconds_;
  const Index express_bytes_;

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  TaskList waiting_;  // The next first.
  TaskList running_;
  Task* express_ = nullptr;
  Clock::time_point trial_start_;
  Clock::time_point next_tiny_trial_;
  Usage usage_;
  Index held_bytes_ = 0;
  Index submitted_ = 0;
  Index round_ = 1;
  std::map<std::optional<std::string>, Task::Share> shares_;
  int growing_ = 0;
  bool stopping_ = false;
  std::optional<Ticker> trial_clock_;
  ThreadPool threads_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_JOBS_SCHEDULER_H_
