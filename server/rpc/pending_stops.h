#ifndef PURSUIT_SERVER_RPC_PENDING_STOPS_H_
#define PURSUIT_SERVER_RPC_PENDING_STOPS_H_

#include <functional>
#include <map>
#include <mutex>
#include <string>

#include "server/base/threads.h"

namespace pursuit::server {

// The stops that were passed on to other replicas, until one says that it had the solve. Those that
// do not have it say nothing. Safe to share between threads.
class PendingStops {
 public:
  using Answer = std::function<void(bool found)>;

  void Add(const std::string& id, Answer answer);
  void Confirm(const std::string& id);
  // Answers those that have waited too long.
  void Expire();

 private:
  struct Pending {
    Answer answer;
    Clock::time_point since;
  };

  void AnswerIf(const std::function<bool(const std::string&, const Pending&)>& chosen, bool found);

  std::mutex mutex_;
  std::multimap<std::string, Pending> pending_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_RPC_PENDING_STOPS_H_
