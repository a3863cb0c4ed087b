#include "core/kernels/execution.h"

#include <algorithm>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "core/kernels/memory.h"

namespace pursuit {

// Threads that join the caller in one loop at a time.
class ThreadTeam {
 public:
  explicit ThreadTeam(int helpers) {
    threads_.reserve(helpers);
    for (int i = 0; i < helpers; ++i) {
      try {
        threads_.emplace_back([this] { Serve(); });
      } catch (const std::system_error&) {
        // The system has no more to give, and fewer get the same result.
        break;
      }
    }
  }
  ThreadTeam(const ThreadTeam&) = delete;
  ThreadTeam& operator=(const ThreadTeam&) = delete;

  ~ThreadTeam() {
    {
      const std::lock_guard lock(mutex_);
      closing_ = true;
    }
    changed_.notify_all();
    for (std::thread& thread : threads_) thread.join();
  }

  void Run(Index count, absl::FunctionRef<void(Index)> task) {
    Loop loop{count, task};
    {
      const std::lock_guard lock(mutex_);
      loop_ = &loop;
      ++generation_;
    }
    changed_.notify_all();
    loop.Work();
    {
      const std::lock_guard lock(mutex_);
      loop_ = nullptr;
    }
    while (loop.helpers.load(std::memory_order_acquire) > 0) std::this_thread::yield();
    if (loop.failure) std::rethrow_exception(loop.failure);
  }

 private:
  struct Loop {
    void Work() {
      try {
        for (Index i = next++; i < count; i = next++) task(i);
      } catch (...) {
        next = count;
        if (!has_failed.exchange(true)) failure = std::current_exception();
      }
    }

    Index count;
    absl::FunctionRef<void(Index)> task;
    std::atomic<Index> next = 0;
    std::atomic<int> helpers = 0;
    std::atomic<bool> has_failed = false;
    // The first exception, such as that of a failed allocation. It is the caller's to handle.
    std::exception_ptr failure = nullptr;
  };

  // Loops come in quick succession, and waking a sleeping thread takes as long as a small one.
  static constexpr int kYieldsBeforeSleep = 2000;

  void Serve() {
    for (Index seen = 0;;) {
      for (int i = 0; i < kYieldsBeforeSleep && generation_ == seen && !closing_; ++i) {
        std::this_thread::yield();
      }
      std::unique_lock lock(mutex_);
      changed_.wait(lock, [&] { return closing_ || generation_ != seen; });
      if (closing_) return;
      seen = generation_;
      Loop* loop = loop_;
      if (loop == nullptr) continue;
      ++loop->helpers;
      lock.unlock();
      loop->Work();
      loop->helpers.fetch_sub(1, std::memory_order_release);
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  Loop* loop_ = nullptr;
  std::atomic<Index> generation_ = 0;
  std::atomic<bool> closing_ = false;
  std::vector<std::thread> threads_;
};

namespace {

thread_local ExecutionScope* current_scope = nullptr;
thread_local bool inside_loop = false;

// Longer limits would overflow the clock's ticks.
constexpr double kLongestLimitSeconds = 1e9;

constexpr std::chrono::milliseconds kGrace(100);
constexpr std::chrono::milliseconds kPatience(150);

struct Abandoned {};

}  // namespace

ExecutionScope::ExecutionScope(int threads, const std::atomic<bool>* cancel,
                               std::optional<double> seconds)
    : outer_(current_scope), threads_(threads), cancel_(cancel) {
  if (seconds && *seconds < kLongestLimitSeconds) {
    deadline_ = Clock::now() + std::chrono::duration_cast<Clock::duration>(
                                   std::chrono::duration<double>(std::max(*seconds, 0.0)));
  }
  if (outer_ != nullptr) deadline_ = std::min(deadline_, outer_->deadline_);
  current_scope = this;
}

ExecutionScope::~ExecutionScope() { current_scope = outer_; }

int Threads() { return current_scope == nullptr ? 1 : current_scope->threads_; }

void Abort(absl::Status why) {
  if (current_scope != nullptr) current_scope->failure_.Update(std::move(why));
}

bool Cancelled() {
  for (const ExecutionScope* scope = current_scope; scope != nullptr; scope = scope->outer_) {
    if (!scope->failure_.ok()) return true;
    if (scope->cancel_ != nullptr && scope->cancel_->load(std::memory_order_relaxed)) return true;
  }
  return false;
}

bool ExecutionScope::IsOutOfTime() const {
  return deadline_ != Clock::time_point::max() && Clock::now() >= deadline_;
}

bool Interrupted() {
  const ExecutionScope* scope = current_scope;
  if (scope == nullptr) return false;
  if (scope->IsOutOfTime()) return true;
  return Cancelled() && (!scope->is_patient_ || !scope->failure_.ok() || Overdue());
}

bool Overdue() {
  ExecutionScope* scope = current_scope;
  if (scope == nullptr || !(Cancelled() || scope->IsOutOfTime())) return false;
  const auto now = ExecutionScope::Clock::now();
  if (!scope->overdue_at_) scope->overdue_at_ = now + kGrace;
  return now >= *scope->overdue_at_ + (scope->is_patient_ ? 1 : 0) * kPatience;
}

void Patiently(absl::FunctionRef<void()> work) {
  ExecutionScope* scope = current_scope;
  if (scope == nullptr) return work();
  const bool before = std::exchange(scope->is_patient_, true);
  const absl::Cleanup restore = [=] { scope->is_patient_ = before; };
  work();
}

bool UnlessAbandoned(bool allowed, absl::FunctionRef<void()> work) {
  bool unused = false;
  bool& may_abandon = current_scope != nullptr ? current_scope->may_abandon_ : unused;
  const bool before = std::exchange(may_abandon, allowed);
  const absl::Cleanup restore = [&] { may_abandon = before; };
  try {
    work();
    return true;
  } catch (const Abandoned&) {
    return false;
  }
}

void AbandonIfOverdue() {
  const ExecutionScope* scope = current_scope;
  if (scope == nullptr || !scope->may_abandon_) return;
  if (Cancelled() && Overdue() && !Indivisible::IsActive()) throw Abandoned();
}

void ParallelFor(Index count, absl::FunctionRef<void(Index)> task) {
  ExecutionScope* scope = current_scope;
  if (count < 2 || scope == nullptr || scope->threads_ < 2 || inside_loop) {
    for (Index i = 0; i < count; ++i) task(i);
    return;
  }
  if (!scope->team_) scope->team_ = std::make_unique<ThreadTeam>(scope->threads_ - 1);
  const Indivisible indivisible;
  inside_loop = true;
  const absl::Cleanup leave = [] { inside_loop = false; };
  scope->team_->Run(count, task);
}

}  // namespace pursuit
