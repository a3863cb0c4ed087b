#include "server/rpc/activity.h"

#include <algorithm>
#include <utility>

#include "server/convert/enums.h"
#include "server/convert/solution.h"
#include "server/store/times.h"

namespace pursuit::server {
namespace {

constexpr Index kMostEnded = 200;
constexpr Index kMostKeptBytes = 128 * kMiB;

Index BytesOf(const Solution& solution) {
  std::size_t bytes =
      solution.trace.size() * sizeof(IterationStats) + solution.outcomes.size() * sizeof(Outcome);
  for (const SolutionArray& array : kSolutionArrays) {
    bytes += (solution.*array.member).values.size_bytes();
  }
  return static_cast<Index>(bytes);
}

}  // namespace

std::shared_ptr<History> Activity::Begin(const std::string& tenant, v1::Job label) {
  label.set_state(v1::JOB_STATE_QUEUED);
  SetTime(NowMicros(), *label.mutable_create_time());
  auto history = std::make_shared<History>();
  const std::string id = label.id();
  std::lock_guard lock(mutex_);
  records_[id] = {tenant, std::move(label), history};
  return history;
}

void Activity::SetRunning(const std::string& id, bool running) {
  Change(id, [&](Record& record) {
    record.job.set_state(running ? v1::JOB_STATE_RUNNING : v1::JOB_STATE_QUEUED);
    // What a trial found is found again.
    parts_.erase(id);
    record.bytes = 0;
  });
}

void Activity::SetPlace(const std::string& id, Index place) {
  Change(id, [&](Record& record) { record.job.mutable_waiting()->set_place(place); });
}

void Activity::SetResult(const std::string& id, const Solution& solution) {
  const Index bytes = BytesOf(solution);
  auto kept = bytes <= kMostKeptBytes ? std::make_shared<const Solution>(solution) : nullptr;
  Change(id, [&](Record& record) {
    record.job.set_status(ToApi(kSolveStatuses, solution.status));
    record.job.set_tolerance(solution.tolerance);
    *record.job.mutable_stats() = Encode(solution.stats);
    record.bytes = kept != nullptr ? bytes : 0;
    record.solution = std::move(kept);
    record.history->SetPartsDone(
        std::ssize(solution.outcomes) -
        std::ranges::count(solution.outcomes, SolveStatus::kCancelled, &Outcome::status));
  });
}

void Activity::AddPart(const std::string& id, const Part& part) {
  Change(id, [&](Record& record) {
    parts_[id].push_back(part);
    record.bytes += static_cast<Index>(part.event.SpaceUsedLong());
    for (const Bytes& array : part.arrays) record.bytes += std::ssize(array.view);
  });
}

void Activity::SetEnd(const std::string& id, SolveStatus status, const IterationStats& stats) {
  Change(id, [&](Record& record) {
    record.job.set_status(ToApi(kSolveStatuses, status));
    *record.job.mutable_stats() = Encode(stats);
    if (status != SolveStatus::kCancelled && status != SolveStatus::kTimeLimit) {
      record.history->SetPartsDone(record.job.parts());
    }
  });
}

Parts Activity::ReadParts(const std::string& id) const {
  std::lock_guard lock(mutex_);
  const auto found = parts_.find(id);
  return found == parts_.end() ? Parts() : found->second;
}

void Activity::Change(const std::string& id, const std::function<void(Record&)>& change) {
  std::lock_guard lock(mutex_);
  const auto found = records_.find(id);
  if (found != records_.end() && !HasEnded(found->second.job)) change(found->second);
}

void Activity::End(const std::string& id, const absl::Status& status) {
  std::lock_guard lock(mutex_);
  Record& record = records_.at(id);
  v1::Job& job = record.job;
  job = Current(record);
  SetTime(NowMicros(), *job.mutable_end_time());
  if (absl::IsCancelled(status) || absl::IsDeadlineExceeded(status) ||
      job.status() == v1::SOLVE_STATUS_CANCELLED) {
    job.set_state(v1::JOB_STATE_CANCELLED);
  } else {
    job.set_state(status.ok() ? v1::JOB_STATE_DONE : v1::JOB_STATE_FAILED);
    job.set_error(std::string(status.message()));
  }
  if (record.bytes > kMostKeptBytes) {
    parts_.erase(id);
    record.bytes = 0;
  }
  kept_bytes_ += record.bytes;
  ended_.push_back(id);
  if (std::ssize(ended_) > kMostEnded) {
    kept_bytes_ -= records_.extract(ended_.front()).mapped().bytes;
    parts_.erase(ended_.front());
    ended_.pop_front();
  }
  for (auto oldest = ended_.begin(); kept_bytes_ > kMostKeptBytes; ++oldest) {
    Record& old = records_.at(*oldest);
    kept_bytes_ -= std::exchange(old.bytes, 0);
    old.solution.reset();
    parts_.erase(*oldest);
  }
}

std::vector<v1::Job> Activity::List(const std::string& tenant) const {
  std::vector<v1::Job> jobs;
  std::lock_guard lock(mutex_);
  for (const auto& [id, record] : records_) {
    if (record.tenant == tenant) jobs.push_back(Current(record));
  }
  return jobs;
}

std::optional<Activity::Record> Activity::Find(const std::string& tenant,
                                               const std::string& id) const {
  std::lock_guard lock(mutex_);
  const auto found = records_.find(id);
  if (found == records_.end() || found->second.tenant != tenant) return std::nullopt;
  Record record = found->second;
  record.job = Current(record);
  return record;
}

v1::Job Activity::Current(const Record& record) {
  v1::Job job = record.job;
  if (HasEnded(job)) return job;
  const JobProgress progress = record.history->Read();
  if (!job.has_stats() && !progress.history.empty()) *job.mutable_stats() = progress.history.back();
  job.set_parts_done(progress.parts_done);
  return job;
}

}  // namespace pursuit::server
