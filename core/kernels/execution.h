// The threads of the running solve, and whether it should stop.
//
// Both belong to the calling thread for the life of an ExecutionScope, so a kernel at any depth
// can use them without every signature above it carrying them.

#ifndef PURSUIT_CORE_KERNELS_EXECUTION_H_
#define PURSUIT_CORE_KERNELS_EXECUTION_H_

#include <atomic>
#include <chrono>
#include <memory>
#include <optional>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "core/api/array.h"

namespace pursuit {

class ThreadTeam;

class ExecutionScope {
 public:
  using Clock = std::chrono::steady_clock;

  // A scope inside another also stops when the outer one does.
  explicit ExecutionScope(int threads, const std::atomic<bool>* cancel = nullptr,
                          std::optional<double> seconds = std::nullopt);
  ExecutionScope(const ExecutionScope&) = delete;
  ExecutionScope& operator=(const ExecutionScope&) = delete;
  ~ExecutionScope();

  // What Abort was first given.
  const absl::Status& failure() const { return failure_; }

 private:
  friend void Abort(absl::Status why);
  friend bool Cancelled();
  friend bool Interrupted();
  friend bool Overdue();
  friend void AbandonIfOverdue();
  friend bool UnlessAbandoned(bool allowed, absl::FunctionRef<void()> work);
  friend void Patiently(absl::FunctionRef<void()> work);
  friend int Threads();
  friend void ParallelFor(Index count, absl::FunctionRef<void(Index)> task);

  bool IsOutOfTime() const;

  ExecutionScope* const outer_;
  absl::Status failure_;
  const int threads_;
  const std::atomic<bool>* const cancel_;
  Clock::time_point deadline_ = Clock::time_point::max();
  std::optional<Clock::time_point> overdue_at_;
  bool is_patient_ = false;
  bool may_abandon_ = false;
  std::unique_ptr<ThreadTeam> team_;  // Started by the first loop that can use it.
};

// The most that ParallelFor uses.
int Threads();

// Cancels the scope, for work that has no way to return an error. Whoever made the scope returns
// its failure() in place of an answer.
void Abort(absl::Status why);

bool Cancelled();

// Cancelled or out of time. Once true it stays true. Work that can take more than a few
// milliseconds asks between its pieces.
bool Interrupted();

// Interrupted for 0.1 s, or 0.25 s inside Patiently: what a solve gets to end in good order.
bool Overdue();

// Runs work for which a cancel counts as an interruption only once it is overdue.
void Patiently(absl::FunctionRef<void()> work);

// For work such as a product, which has no use for half a result. Where a cancel is overdue, and
// it is `allowed`, AbandonIfOverdue unwinds to UnlessAbandoned, which then returns false.
bool UnlessAbandoned(bool allowed, absl::FunctionRef<void()> work);
void AbandonIfOverdue();

// Runs task(0) … task(count − 1), on several threads if the scope has them. Callers cut work into
// pieces by its size alone, so the result does not depend on the number of threads.
void ParallelFor(Index count, absl::FunctionRef<void(Index)> task);

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_EXECUTION_H_
