#include "core/kernels/thread_team.h"

#include <exception>
#include <system_error>

namespace pursuit {
namespace {

// Loops come in quick succession, and waking a sleeping thread takes as long as a small one.
constexpr int kYieldsBeforeSleep = 2000;

}  // namespace

struct ThreadTeam::Loop {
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

ThreadTeam::ThreadTeam(int helpers) {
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

ThreadTeam::~ThreadTeam() {
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
  }
  changed_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void ThreadTeam::Run(Index count, absl::FunctionRef<void(Index)> task) {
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

void ThreadTeam::Serve() {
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

}  // namespace pursuit
