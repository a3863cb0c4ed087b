// Turns a caller's stop flag into an action on a running call. Not for callers of the library.

#ifndef PURSUIT_CLIENT_CPP_STOP_WATCHER_H_
#define PURSUIT_CLIENT_CPP_STOP_WATCHER_H_

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <string>
#include <thread>

#include "client/cpp/connection.h"

namespace pursuit::client {

// While it lives, calls `act` on a thread of its own once `*stop` is true, and again until that
// returns true. A signal handler can set a flag and do little else, hence the polling.
class StopWatcher {
 public:
  StopWatcher(const std::atomic<bool>* stop, std::function<bool()> act) {
    if (stop == nullptr) return;
    thread_ = std::jthread([stop, act = std::move(act)](const std::stop_token& ended) {
      std::mutex mutex;
      std::unique_lock lock(mutex);
      std::condition_variable_any never;
      while (!ended.stop_requested() && !(*stop && act())) {
        never.wait_for(lock, ended, std::chrono::milliseconds(20), [] { return false; });
      }
    });
  }

 private:
  std::jthread thread_;
};

// While it lives, calls StopSolve for a streaming call once `*stop` is true and the id is known.
class SolveStopper {
 public:
  SolveStopper(Connection& connection, const std::atomic<bool>* stop)
      : watcher_(stop, [this, &connection] {
          v1::StopSolveResponse response;
          return has_id_ &&
                 !absl::IsUnavailable(connection.Call(&Stub::StopSolve, request_, response));
        }) {}

  // Takes the `solve_id` of each response.
  void Learn(const std::string& id) {
    if (has_id_ || id.empty()) return;
    request_.set_solve_id(id);
    has_id_ = true;
  }

 private:
  v1::StopSolveRequest request_;
  std::atomic<bool> has_id_ = false;
  StopWatcher watcher_;  // Last, since its thread reads the others.
};

}  // namespace pursuit::client

#endif  // PURSUIT_CLIENT_CPP_STOP_WATCHER_H_
