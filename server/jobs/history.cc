#include "server/jobs/history.h"

#include <utility>

#include "server/convert/solution.h"

namespace pursuit::server {

void History::Restore(JobProgress progress) {
  if (!progress.history.empty()) last_iteration_ = progress.history.back().iteration();
  std::lock_guard lock(mutex_);
  progress_ = std::move(progress);
}

void History::Add(const IterationStats& stats) {
  constexpr double kPeriodSeconds = 0.1;
  constexpr Index kRecentRecords = 64;
  // The first iterations, where the curve bends most, are over well within one period.
  const bool due = stats.seconds >= last_seconds_ + kPeriodSeconds ||
                   stats.iteration > last_iteration_ + last_iteration_ / 4;
  if (!due || stats.iteration <= last_iteration_) return;
  last_iteration_ = stats.iteration;
  last_seconds_ = stats.seconds;

  std::lock_guard lock(mutex_);
  auto& records = progress_.history;
  records.push_back(Encode(stats));
  if (std::ssize(records) <= kMaxRecords) return;
  // One record stays in each stretch of iterations.
  const auto recent = records.end() - kRecentRecords;
  const Index stretch = recent->iteration() / (kMaxRecords / 2) + 1;
  records.erase(std::unique(records.begin(), recent,
                            [&](const auto& a, const auto& b) {
                              return a.iteration() / stretch == b.iteration() / stretch;
                            }),
                recent);
}

void History::SetPreview(const Preview& preview) {
  auto encoded = std::make_shared<const v1::Preview>(Encode(preview));
  std::lock_guard lock(mutex_);
  progress_.preview = std::move(encoded);
}

void History::SetPartsDone(Index parts_done) {
  std::lock_guard lock(mutex_);
  progress_.parts_done = parts_done;
}

JobProgress History::Read() const {
  std::lock_guard lock(mutex_);
  return progress_;
}

}  // namespace pursuit::server
