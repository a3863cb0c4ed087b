#ifndef PURSUIT_SERVER_STORE_POSTGRES_POOL_H_
#define PURSUIT_SERVER_STORE_POSTGRES_POOL_H_

#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <type_traits>

#include "server/base/status.h"
#include "server/base/threads.h"
#include "server/store/postgres/session.h"

namespace pursuit::server::postgres {

// Lends connections to pieces of work, and hides short outages from them.
//
// Work is a function of a Session that returns a Status or a StatusOr. If the session met an error,
// that replaces what the work returned. Work whose connection broke is run again, though it may
// have been committed, so it must be safe to repeat. It must not use the pool itself.
class Pool {
 public:
  // Urgent work may open one connection past the limit, so it never waits behind large arrays.
  // A probe is urgent, has one try of a few seconds, and during an outage fails at once.
  enum Priority { kOrdinary, kUrgent, kProbe };

  // Fails at once if the database cannot be reached now.
  static absl::StatusOr<std::unique_ptr<Pool>> Open(const Config& config);

  // Each statement commits by itself.
  template <typename Work>
  auto Run(const Work& work, Priority priority = kOrdinary) {
    using Result = std::invoke_result_t<Work, Session&>;
    Result result = absl::UnknownError("");
    const absl::Status status = Retry([&](Session& session) { result = work(session); }, priority);
    return status.ok() ? std::move(result) : Result(status);
  }

  // In one transaction, which commits if the work returns no error.
  template <typename Work>
  auto Transact(const Work& work) {
    return Run([&](Session& session) {
      session.RunScript("BEGIN");
      auto result = work(session);
      if (result.ok()) session.RunScript("COMMIT");
      return result;
    });
  }

  // Whether the database was out of reach at some time in the last `seconds`.
  bool WasDownWithin(double seconds) const;

 private:
  struct Idle {
    std::unique_ptr<Session> session;
    Clock::time_point since;
  };

  explicit Pool(const Config& config) : config_(config) {}

  absl::Status Retry(const std::function<void(Session&)>& work, Priority priority);
  absl::StatusOr<std::unique_ptr<Session>> Take(Priority priority);
  void Return(std::unique_ptr<Session> session);
  // These need the lock.
  void CountOutage(absl::string_view cause);
  bool OutageIsLong() const;

  const Config config_;
  mutable std::mutex mutex_;
  std::condition_variable returned_;
  std::deque<Idle> idle_;  // The longest idle first.
  int lent_ = 0;           // With those that are being opened.
  int working_ = 0;        // Without them.
  std::optional<Clock::time_point> down_since_;
  std::optional<Clock::time_point> last_down_;
};

}  // namespace pursuit::server::postgres

#endif  // PURSUIT_SERVER_STORE_POSTGRES_POOL_H_
