#include "server/store/postgres/pool.h"

#include <thread>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "server/base/log.h"

namespace pursuit::server::postgres {
namespace {

// Calls wait through an outage this long. After that they fail at once, so that they do not pile
// up.
constexpr double kPatienceSeconds = 5;
constexpr std::chrono::milliseconds kPause(100);
constexpr std::chrono::duration<double> kProbeTime(3);
// A connection is a process of the database's, so a burst must not hold many for long.
constexpr double kIdleSeconds = 10;

absl::Status OutOfReach() {
  return absl::UnavailableError("the server cannot reach its database: try again later");
}

}  // namespace

absl::StatusOr<std::unique_ptr<Pool>> Pool::Open(const Config& config) {
  PURSUIT_TRY(CheckUrl(config.database));
  PURSUIT_TRY_ASSIGN(auto session, Session::Open(config));
  std::unique_ptr<Pool> pool(new Pool(config));
  pool->idle_.push_back({std::move(session), Clock::now()});
  return pool;
}

bool Pool::WasDownWithin(double seconds) const {
  std::lock_guard lock(mutex_);
  return last_down_ && SecondsSince(*last_down_) < seconds;
}

absl::Status Pool::Retry(const std::function<void(Session&)>& work, Priority priority) {
  std::optional<Clock::time_point> first_failure;
  while (true) {
    absl::StatusOr<std::unique_ptr<Session>> session = Take(priority);
    absl::Status status = session.status();
    if (session.ok()) {
      const absl::Cleanup give_back = [&] { Return(*std::move(session)); };
      if (priority == kProbe) (*session)->SetDeadline(kProbeTime.count());
      work(**session);
      status = (*session)->status();
    }
    if (!absl::IsUnavailable(status) || priority == kProbe) return status;
    if (!first_failure) first_failure = Clock::now();
    if (std::lock_guard lock(mutex_);
        OutageIsLong() || SecondsSince(*first_failure) > kPatienceSeconds) {
      return status;
    }
    std::this_thread::sleep_for(kPause);
  }
}

void Pool::CountOutage(absl::string_view cause) {
  last_down_ = Clock::now();
  if (down_since_) return;
  down_since_ = last_down_;
  Log(LogLevel::kWarning, "database_lost", {{"error", std::string(cause)}});
}

bool Pool::OutageIsLong() const {
  return down_since_ && SecondsSince(*down_since_) > kPatienceSeconds;
}

absl::StatusOr<std::unique_ptr<Session>> Pool::Take(Priority priority) {
  std::unique_lock lock(mutex_);
  // One call at a time finds out whether a long outage is over.
  if (OutageIsLong() && lent_ > 0) return OutOfReach();
  const auto has_room = [&] {
    return lent_ < config_.database_connections + int{priority != kOrdinary};
  };
  if (priority != kProbe) {
    returned_.wait(lock, has_room);
  } else if (down_since_ || !returned_.wait_for(lock, kProbeTime, has_room)) {
    return OutOfReach();
  }
  ++lent_;
  std::unique_ptr<Session> session;
  for (; session == nullptr && !idle_.empty(); idle_.pop_back()) {
    if (idle_.back().session->IsAlive()) session = std::move(idle_.back().session);
  }
  if (session == nullptr) {
    lock.unlock();
    absl::StatusOr<std::unique_ptr<Session>> opened = Session::Open(config_);
    lock.lock();
    // While other connections work, the database has merely no room for one more.
    if (down_since_ || (!opened.ok() && working_ == 0 && idle_.empty()))
      CountOutage(opened.status().message());
    if (!opened.ok()) {
      --lent_;
      returned_.notify_all();
      return OutOfReach();
    }
    session = *std::move(opened);
  }
  if (const auto since = std::exchange(down_since_, std::nullopt)) {
    Log(LogLevel::kInfo, "database_back", {{"seconds", SecondsSince(*since)}});
  }
  ++working_;
  return session;
}

void Pool::Return(std::unique_ptr<Session> session) {
  session->Reset();
  std::lock_guard lock(mutex_);
  --lent_;
  --working_;
  while (!idle_.empty() && SecondsSince(idle_.front().since) > kIdleSeconds) idle_.pop_front();
  if (session->met_silence()) {
    // They look alive, so only a new connection can show that the database is back.
    idle_.clear();
    CountOutage("it answers neither a statement nor a new connection");
  } else if (!session->unfit()) {
    idle_.push_back({std::move(session), Clock::now()});
  }
  returned_.notify_all();
}

}  // namespace pursuit::server::postgres
