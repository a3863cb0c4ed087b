// A piece of work, as its submitter describes it and as the scheduler tracks it.

#ifndef PURSUIT_SERVER_JOBS_TASK_H_
#define PURSUIT_SERVER_JOBS_TASK_H_

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "core/api/array.h"
#include "server/base/threads.h"

namespace pursuit::server {

// Memory that counts against one of the scheduler's budgets until the last copy goes.
using Reservation = std::shared_ptr<const void>;

class Task {
 public:
  struct Spec {
    // None for the task that will take a job.
    std::optional<std::string> tenant;
    Index memory_bytes = 0;
    // A caller is waiting: the task counts against the queue's limit, and may get a trial.
    bool interactive = false;
    // Its caller will call TryHere, and `run` will call CheckTrial every few microseconds.
    bool tiny = false;
    // False for work that waits for its caller, and so could not end a trial in time.
    bool may_try = true;
    // Held until the task has a worker.
    std::vector<Reservation> while_waiting;
    // One of these two ends the task. Both are then destroyed.
    std::function<void(Task&)> run;
    std::function<void()> on_stopped_while_waiting;
    // Gets the task's place in the queue, from 1, perhaps just after it has left it.
    std::function<void(Index)> on_waiting;
  };

  // Reads true once `run` should return soon.
  const std::atomic<bool>& interrupt() const { return interrupt_; }
  // While this holds, `run` may be called again, and so must show nothing to the outside.
  bool on_trial() const { return on_trial_; }

  // Whether it was refused memory only because other tasks held it.
  bool was_crowded_out() const { return crowded_out_at_.has_value(); }

 private:
  friend class Scheduler;

  enum State { kWaiting, kOnWorker, kInExpressLane, kEnded };

  // What a tenant has had.
  struct Share {
    Index last_round = 0;
    Clock::time_point last_trial;
  };

  bool Precedes(const Task& other) const {
    return std::pair(round_, number_) < std::pair(other.round_, other.number_);
  }

  Spec spec_;
  State state_ = kWaiting;
  Share* share_ = nullptr;
  Index round_ = 0;
  Index number_ = 0;
  // Since when it has waited, for a worker or in Grow, without anyone making way for it.
  Clock::time_point waiting_since_;
  bool growing_ = false;
  std::optional<Clock::time_point> crowded_out_at_;
  bool tried_ = false;
  bool stopped_ = false;
  // Its trial is on the caller's thread. The start is that of the present run, if it is that trial.
  bool tried_by_caller_ = false;
  std::optional<Clock::time_point> tiny_trial_start_;
  std::atomic<bool> interrupt_ = false;
  std::atomic<bool> on_trial_ = false;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_JOBS_TASK_H_
