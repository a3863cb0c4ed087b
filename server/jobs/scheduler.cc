#include "server/jobs/scheduler.h"

#include <algorithm>
#include <utility>

#include "server/base/status.h"
#include "server/base/text.h"

namespace pursuit::server {

Scheduler::Scheduler(const Config& config, double trial_seconds, double patience_seconds)
    : config_(config),
      trial_seconds_(trial_seconds),
      patience_seconds_(patience_seconds),
      express_bytes_(std::min(256 * kMiB, config.max_memory_bytes / 8)),
      threads_(config.workers + 1) {}

absl::StatusOr<std::shared_ptr<Task>> Scheduler::Submit(Task::Spec spec) {
  PURSUIT_TRY(CheckFits(spec.memory_bytes));
  auto task = std::make_shared<Task>();
  task->spec_ = std::move(spec);
  std::lock_guard lock(mutex_);
  if (stopping_) return Stopping();
  task->number_ = ++submitted_;
  task->tried_ = !task->spec_.may_try;
  task->share_ = &shares_[task->spec_.tenant];
  task->waiting_since_ = Clock::now();
  task->round_ = NextRound(*task->share_);
  Enqueue(task);
  if (MayTryOnCallersThread(*task)) {
    task->tried_by_caller_ = true;
    task->on_trial_ = true;
    Occupy(waiting_.begin(), Task::kOnWorker);
    return task;
  }
  Dispatch();
  if (task->state_ == Task::kWaiting && task->spec_.interactive &&
      usage_.waiting > config_.max_queued_solves) {
    waiting_.remove(task);
    --usage_.waiting;
    return OverLimit(
        config_, "--max-queued-solves", "the queue is full, with ", config_.max_queued_solves,
        " solves of all tenants waiting for a worker: try again later, or submit a job");
  }
  return task;
}

void Scheduler::TryHere(const std::shared_ptr<Task>& task) {
  if (!task->tried_by_caller_) return;
  task->tiny_trial_start_ = Clock::now();
  Execute(task);
}

void Scheduler::CheckTrial(Task& task) {
  if (task.tiny_trial_start_ && task.on_trial_ &&
      SecondsSince(*task.tiny_trial_start_) > kTinyTrialSeconds) {
    task.interrupt_ = true;
  }
}

void Scheduler::Stop(const std::shared_ptr<Task>& task) {
  Task::Spec dropped;
  {
    std::lock_guard lock(mutex_);
    task->stopped_ = true;
    task->interrupt_ = true;
    changed_.notify_all();
    if (task->state_ != Task::kWaiting) return;
    task->state_ = Task::kEnded;
    waiting_.remove(task);
    usage_.waiting -= task->spec_.interactive ? 1 : 0;
    std::swap(dropped, task->spec_);
    Dispatch();
  }
  if (dropped.on_stopped_while_waiting) dropped.on_stopped_while_waiting();
}

bool Scheduler::HasWorker(const Task& task) const {
  std::lock_guard lock(mutex_);
  return task.state_ == Task::kOnWorker || task.state_ == Task::kEnded;
}

void Scheduler::StopAll() {
  TaskList tasks;
  {
    std::lock_guard lock(mutex_);
    stopping_ = true;
    tasks = running_;
    tasks.insert(tasks.end(), waiting_.begin(), waiting_.end());
  }
  for (const auto& task : tasks) Stop(task);
}

void Scheduler::Shutdown() {
  StopAll();
  threads_.Join();
  trial_clock_.reset();
}

void Scheduler::TellPlaces() const {
  std::vector<std::function<void(Index)>> listeners;
  {
    std::lock_guard lock(mutex_);
    for (const auto& task : waiting_) {
      if (task->spec_.on_waiting) listeners.push_back(task->spec_.on_waiting);
    }
  }
  for (Index i = 0; i < std::ssize(listeners); ++i) listeners[i](i + 1);
}

void Scheduler::Promote(const std::shared_ptr<Task>& task) {
  std::lock_guard lock(mutex_);
  MoveToHead(task);
}

std::optional<std::string> Scheduler::ChooseYielder(const std::vector<std::string>& candidates,
                                                    double seconds) {
  std::lock_guard lock(mutex_);
  std::map<std::optional<std::string>, Index> workers;
  TaskList waiters;
  for (const auto& task : running_) {
    if (task->growing_) {
      waiters.push_back(task);
    } else if (task->state_ == Task::kOnWorker) {
      ++workers[task->spec_.tenant];
    }
  }
  waiters.insert(waiters.end(), waiting_.begin(), waiting_.end());
  const auto busiest = std::ranges::max_element(
      candidates, {}, [&](const std::string& tenant) { return workers[tenant]; });
  if (busiest == candidates.end()) return std::nullopt;
  for (const auto& task : waiters) {
    if (task->spec_.tenant && workers[task->spec_.tenant] < workers[*busiest] &&
        SecondsSince(task->waiting_since_) >= seconds) {
      task->waiting_since_ = Clock::now();
      MoveToHead(task);
      return *busiest;
    }
  }
  return std::nullopt;
}

bool Scheduler::EndTrial(Task& task) {
  if (!task.on_trial_) return true;
  std::lock_guard lock(mutex_);
  // Callers' threads also read the network, so trials may take half their time at most. Under more
  // load than that, the workers' cores are of use.
  if (task.tiny_trial_start_) {
    const Clock::time_point now = Clock::now();
    next_tiny_trial_ = now + (now - *task.tiny_trial_start_);
  }
  if (task.interrupt_ && !task.stopped_) return false;
  task.on_trial_ = false;
  return true;
}

absl::Status Scheduler::Grow(Task& task, const std::string& tenant, Index bytes) {
  PURSUIT_TRY(CheckFits(task.spec_.memory_bytes + bytes));
  std::unique_lock lock(mutex_);
  task.spec_.tenant = tenant;
  WaitForRoom(lock, task, bytes, Clock::time_point::max());
  if (!task.stopped_) {
    usage_.reserved_bytes += bytes;
    task.spec_.memory_bytes += bytes;
  }
  Dispatch();
  return task.stopped_ ? absl::CancelledError("stopped while waiting for memory")
                       : absl::OkStatus();
}

bool Scheduler::Reserve(Task& task, Index bytes) {
  std::unique_lock lock(mutex_);
  const Index total = task.spec_.memory_bytes + bytes;
  if (total > config_.max_memory_bytes) return false;
  const auto is_granted = [&] {
    const bool is_express = task.state_ == Task::kInExpressLane && total <= express_bytes_;
    return bytes <= 0 || HasRoom(bytes - (is_express ? express_bytes_ : 0));
  };
  if (!is_granted() && MayWaitForRoom(task, bytes)) {
    const std::chrono::duration<double> patience(patience_seconds_);
    WaitForRoom(lock, task, bytes, Clock::now() + std::chrono::ceil<Clock::duration>(patience));
    if (!is_granted()) task.crowded_out_at_ = Clock::now();
  }
  const bool granted = is_granted();
  if (granted) {
    usage_.reserved_bytes += bytes;
    task.spec_.memory_bytes = total;
  } else if (task.on_trial_) {
    task.interrupt_ = true;
  } else if (!task.crowded_out_at_) {
    task.crowded_out_at_ = Clock::now();
  }
  Dispatch();
  return granted;
}

bool Scheduler::MayWaitForRoom(const Task& task, Index bytes) const {
  // A solve may ask again and again for what it can do without.
  constexpr double kMostShareOfTime = 0.1;
  if (task.on_trial_ || (task.crowded_out_at_ && SecondsSince(*task.crowded_out_at_) <
                                                     patience_seconds_ / kMostShareOfTime)) {
    return false;
  }
  // The last to wait can always go on once the tasks that do not wait have ended.
  Index stuck = task.spec_.memory_bytes;
  for (const auto& other : running_) stuck += other->growing_ ? other->spec_.memory_bytes : 0;
  return stuck + bytes <= config_.max_memory_bytes;
}

void Scheduler::WaitForRoom(std::unique_lock<std::mutex>& lock, Task& task, Index bytes,
                            Clock::time_point until) {
  task.waiting_since_ = Clock::now();
  task.growing_ = true;
  ++growing_;
  changed_.wait_until(lock, until, [&] { return task.stopped_ || HasRoom(bytes); });
  --growing_;
  task.growing_ = false;
}

Reservation Scheduler::Retain(Index bytes) {
  std::lock_guard lock(mutex_);
  usage_.reserved_bytes += bytes;
  return {this, [this, bytes](const void*) {
            std::lock_guard relock(mutex_);
            usage_.reserved_bytes -= bytes;
            Dispatch();
          }};
}

absl::StatusOr<Reservation> Scheduler::HoldRequest(Index bytes, Index already_held) {
  // So that large requests cannot lock out small ones, whose number is bounded anyway.
  constexpr Index kUncountedBytes = 64 * kKiB;
  if (bytes <= kUncountedBytes) return Reservation();
  PURSUIT_TRY(CheckFits(already_held + bytes));
  std::lock_guard lock(mutex_);
  const Index budget = config_.max_memory_bytes / 4;
  if (held_bytes_ > already_held && held_bytes_ + bytes > budget) {
    return OverLimit(config_, "--max-memory", "waiting requests hold ", FormatBytes(held_bytes_),
                     " of memory, and their limit of ", FormatBytes(budget), " has no room for ",
                     FormatBytes(bytes), " more: try again later, or upload the large arrays");
  }
  held_bytes_ += bytes;
  return Reservation(this, [this, bytes](const void*) {
    std::lock_guard relock(mutex_);
    held_bytes_ -= bytes;
  });
}

absl::Status Scheduler::CheckFits(Index bytes) const {
  if (bytes <= config_.max_memory_bytes) return absl::OkStatus();
  return OverLimit(config_, "--max-memory", "the request needs ", FormatBytes(bytes),
                   " of memory, over the limit of ", FormatBytes(config_.max_memory_bytes));
}

Scheduler::Usage Scheduler::usage() const {
  std::lock_guard lock(mutex_);
  return usage_;
}

// The present round, unless the tenant has had its turn in it or has other tasks waiting.
Index Scheduler::NextRound(const Task::Share& share) const {
  const auto last = std::find_if(waiting_.rbegin(), waiting_.rend(),
                                 [&](const auto& other) { return other->share_ == &share; });
  return std::max(
      {round_, share.last_round + 1, last == waiting_.rend() ? 0 : (*last)->round_ + 1});
}

// For a task that has just joined the queue.
bool Scheduler::MayTryOnCallersThread(const Task& task) const {
  return task.spec_.tiny && running_.empty() && waiting_.size() == 1 &&
         HasRoom(task.spec_.memory_bytes) && Clock::now() >= next_tiny_trial_;
}

void Scheduler::Enqueue(const std::shared_ptr<Task>& task) {
  const auto before = std::find_if(waiting_.rbegin(), waiting_.rend(),
                                   [&](const auto& other) { return other->Precedes(*task); });
  waiting_.insert(before.base(), task);
  usage_.waiting += task->spec_.interactive ? 1 : 0;
}

void Scheduler::MoveToHead(const std::shared_ptr<Task>& task) {
  if (task->state_ != Task::kWaiting) return;
  task->round_ = waiting_.front()->round_ - 1;
  waiting_.splice(waiting_.begin(), waiting_, std::ranges::find(waiting_, task));
  Dispatch();
}

void Scheduler::GiveWorker(Task& task) {
  task.state_ = Task::kOnWorker;
  ++usage_.busy_workers;
  round_ = std::max(round_, task.round_);
  task.share_->last_round = round_;
}

void Scheduler::Dispatch() {
  if (growing_ > 0) changed_.notify_all();
  if (stopping_) return;
  // Nothing overtakes a task that waits for memory, or large ones would starve.
  while (usage_.busy_workers < config_.workers && growing_ == 0) {
    if (express_ != nullptr && !express_->interrupt_ &&
        (waiting_.empty() || express_->Precedes(*waiting_.front()))) {
      GiveWorker(*express_);
      express_->on_trial_ = false;
      express_ = nullptr;
    } else if (!waiting_.empty() && HasRoom(waiting_.front()->spec_.memory_bytes)) {
      Start(waiting_.begin(), Task::kOnWorker);
    } else {
      break;
    }
  }
  if (express_ == nullptr) StartTrial();
}

void Scheduler::StartTrial() {
  const Index room =
      std::min(express_bytes_, config_.max_memory_bytes + express_bytes_ - usage_.reserved_bytes);
  // Of the tenant whose last trial is longest ago, the newest: the workers serve the oldest, and a
  // short solve need not sit out the trials of a queue of long ones.
  auto found = waiting_.end();
  for (auto at = waiting_.begin(); at != waiting_.end(); ++at) {
    const Task& task = **at;
    if (task.spec_.interactive && !task.tried_ && task.spec_.memory_bytes <= room &&
        (found == waiting_.end() || task.share_->last_trial <= (*found)->share_->last_trial)) {
      found = at;
    }
  }
  if (found == waiting_.end()) return;
  express_ = found->get();
  express_->tried_ = true;
  express_->on_trial_ = true;
  trial_start_ = express_->share_->last_trial = Clock::now();
  if (!trial_clock_) trial_clock_.emplace(trial_seconds_ / 10, [this] { EndLongTrial(); });
  Start(found, Task::kInExpressLane);
}

void Scheduler::Start(TaskList::iterator position, Task::State state) {
  Occupy(position, state);
  threads_.Post([this, task = *position] { Execute(task); });
}

void Scheduler::Occupy(TaskList::iterator position, Task::State state) {
  const std::shared_ptr<Task>& task = *position;
  running_.splice(running_.end(), waiting_, position);
  task->state_ = state;
  if (state == Task::kOnWorker) GiveWorker(*task);
  usage_.waiting -= task->spec_.interactive ? 1 : 0;
  usage_.reserved_bytes += task->spec_.memory_bytes;
}

void Scheduler::Execute(const std::shared_ptr<Task>& task) {
  if (!task->on_trial_) task->spec_.while_waiting.clear();
  task->spec_.run(*task);
  task->tiny_trial_start_.reset();

  Task::Spec ended;
  bool dropped = false;
  {
    std::lock_guard lock(mutex_);
    running_.remove(task);
    usage_.reserved_bytes -= task->spec_.memory_bytes;
    if (task->state_ == Task::kOnWorker) {
      --usage_.busy_workers;
    } else {
      express_ = nullptr;
    }
    const bool start_over = task->on_trial_.exchange(false) && task->interrupt_;
    if (start_over && !task->stopped_) {
      task->state_ = Task::kWaiting;
      task->interrupt_ = false;
      Enqueue(task);
    } else {
      task->state_ = Task::kEnded;
      std::swap(ended, task->spec_);
      dropped = start_over;
    }
    Dispatch();
  }
  if (dropped && ended.on_stopped_while_waiting) ended.on_stopped_while_waiting();
}

void Scheduler::EndLongTrial() {
  std::lock_guard lock(mutex_);
  if (express_ != nullptr && express_->on_trial_ && SecondsSince(trial_start_) >= trial_seconds_) {
    express_->interrupt_ = true;
  }
}

}  // namespace pursuit::server
