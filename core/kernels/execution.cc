#include "core/kernels/execution.h"

#include <algorithm>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "core/kernels/memory.h"
#include "core/kernels/thread_team.h"

namespace pursuit {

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
  return now >=
         *scope->overdue_at_ + (scope->is_patient_ ? kPatience : std::chrono::milliseconds(0));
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
