#include "server/jobs/watchers.h"

#include "server/base/status.h"
#include "server/store/turns.h"

namespace pursuit::server {
namespace {

constexpr double kTellSeconds = 0.1;
constexpr double kPollSeconds = 1;

}  // namespace

void Watchers::Add(const std::string& tenant, const std::string& id, Watcher watcher) {
  std::unique_lock lock(mutex_);
  if (closed_) {
    lock.unlock();
    watcher(Stopping());
    return;
  }
  added_.emplace_back(Key(id, tenant), std::move(watcher));
  if (!ticker_) ticker_ = std::make_unique<Ticker>(kTellSeconds, [this] { Tick(); });
  ticker_->Wake();
}

void Watchers::Changed(const std::string& id) {
  std::lock_guard lock(mutex_);
  if (!ticker_) return;
  changed_.push_back(id);
  ticker_->Wake();
}

void Watchers::Close() {
  std::lock_guard lock(mutex_);
  closed_ = true;
  if (ticker_) ticker_->Wake();
}

void Watchers::Join() {
  std::unique_lock lock(mutex_);
  closed_ = true;
  const std::unique_ptr<Ticker> ending = std::move(ticker_);
  lock.unlock();
}

void Watchers::Tick() {
  std::unique_lock lock(mutex_);
  auto added = std::exchange(added_, {});
  const auto changed = std::exchange(changed_, {});
  const bool closed = closed_;
  lock.unlock();

  for (auto& [key, watcher] : added) {
    Watched& watched = watched_[key];
    watched.watchers.push_back(std::move(watcher));
    watched.stale = true;
  }
  for (const std::string& id : changed) {
    for (auto at = watched_.lower_bound({id, ""}); at != watched_.end() && at->first.first == id;) {
      (at++)->second.stale = true;
    }
  }
  for (auto at = watched_.begin(); at != watched_.end();) {
    Watched& watched = at->second;
    if (closed || watched.stale || SecondsSince(watched.told) >= kTellSeconds * 0.9) {
      if (closed) {
        watched.view = Stopping();
      } else {
        Refresh(at->first, watched);
      }
      watched.told = Clock::now();
      std::erase_if(watched.watchers, [&](const Watcher& tell) { return !tell(watched.view); });
    }
    at = watched.watchers.empty() ? watched_.erase(at) : std::next(at);
  }
}

void Watchers::Refresh(const Key& key, Watched& watched) {
  const std::string& id = key.first;
  const std::string& tenant = key.second;
  std::optional<JobProgress> live = runner_.LiveProgress(id);
  if (std::exchange(watched.stale, false) || SecondsSince(watched.read) >= kPollSeconds) {
    // Most jobs start at once, so only polling works out a place in the queue.
    const bool polled = watched.view.ok() && SecondsSince(watched.read) >= kPollSeconds;
    watched.read = Clock::now();
    auto latest = [&]() -> absl::StatusOr<JobView> {
      JobView view;
      PURSUIT_TRY_ASSIGN(view.job, store_.GetJob(tenant, id));
      if (polled) PURSUIT_TRY(AddPlaceInQueue(store_, tenant, config_, view.job));
      if (view.job.has_stats() && (!live || HasEnded(view.job))) {
        PURSUIT_TRY_ASSIGN(view.progress, store_.ReadProgress(id));
      }
      return view;
    }();
    // A watch that has begun waits for a store that is out of reach.
    if (!watched.view.ok() || !absl::IsUnavailable(latest.status()))
      watched.view = std::move(latest);
  }
  if (live && watched.view.ok() && !HasEnded(watched.view->job)) {
    watched.view->progress = *std::move(live);
  }
}

}  // namespace pursuit::server
