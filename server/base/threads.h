#ifndef PURSUIT_SERVER_BASE_THREADS_H_
#define PURSUIT_SERVER_BASE_THREADS_H_

#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace pursuit::server {

using Clock = std::chrono::steady_clock;

inline double SecondsSince(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

// Runs functions in order on a few threads, which start when they are first needed.
class ThreadPool {
 public:
  explicit ThreadPool(int max_threads) : max_threads_(max_threads) {}
  ~ThreadPool() { Join(); }

  void Post(std::function<void()> work);
  // Runs all that was posted, and nothing that is posted afterwards.
  void Join();

 private:
  void Serve();

  const int max_threads_;
  std::mutex mutex_;
  std::condition_variable wake_;
  std::deque<std::function<void()>> queue_;
  std::vector<std::thread> threads_;
  int idle_ = 0;
  bool stopping_ = false;
};

// Calls a function on its own thread, once a period and whenever it is woken, until destroyed.
class Ticker {
 public:
  Ticker(double period_seconds, std::function<void()> tick);
  ~Ticker();

  void Wake();

 private:
  std::mutex mutex_;
  std::condition_variable wake_;
  bool woken_ = false;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_BASE_THREADS_H_
