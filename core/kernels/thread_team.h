#ifndef PURSUIT_CORE_KERNELS_THREAD_TEAM_H_
#define PURSUIT_CORE_KERNELS_THREAD_TEAM_H_

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/api/array.h"

namespace pursuit {

// Threads that join the caller in one loop at a time. ParallelFor is the way to use them.
class ThreadTeam {
 public:
  explicit ThreadTeam(int helpers);
  ThreadTeam(const ThreadTeam&) = delete;
  ThreadTeam& operator=(const ThreadTeam&) = delete;
  ~ThreadTeam();

  // Runs task(0) … task(count − 1). The first exception ends the loop, and is thrown again here.
  void Run(Index count, absl::FunctionRef<void(Index)> task);

 private:
  struct Loop;

  void Serve();

  std::mutex mutex_;
  std::condition_variable changed_;
  Loop* loop_ = nullptr;
  std::atomic<Index> generation_ = 0;  // Counts the loops.
  std::atomic<bool> closing_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_THREAD_TEAM_H_
