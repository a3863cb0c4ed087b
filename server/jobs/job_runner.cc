#include "server/jobs/job_runner.h"

#include <algorithm>
#include <utility>

#include "server/base/log.h"
#include "server/convert/problem.h"
#include "server/jobs/attempt.h"
#include "server/store/turns.h"

namespace pursuit::server {

JobRunner::JobRunner(const Config& config, Store& store, Scheduler& scheduler, SetupCache& cache,
                     std::function<void(const v1::Job&)> on_change)
    : config_(config),
      store_(store),
      scheduler_(scheduler),
      cache_(cache),
      on_change_(std::move(on_change)) {}

void JobRunner::Start() {
  {
    std::lock_guard lock(mutex_);
    taking_ = !config_.no_jobs;
  }
  Tend();
  const double period = std::min(1.0, config_.lease_seconds / 4);
  tender_.emplace(period, [this] { Tend(); });
  heart_.emplace(period, [this] { Heartbeat(); });
}

void JobRunner::Join() {
  tender_.reset();
  heart_.reset();
}

void JobRunner::Wake() {
  std::lock_guard lock(mutex_);
  if (!taking_ || next_ != nullptr) return;
  next_ = scheduler_.Submit({.run = [this](Task&) { ClaimAndRun(); }}).value_or(nullptr);
}

void JobRunner::Cancel(const std::string& id) {
  std::lock_guard lock(mutex_);
  for (auto [at, end] = running_.equal_range(id); at != end; ++at) at->second->Cancel();
}

void JobRunner::Suspend() {
  std::lock_guard lock(mutex_);
  taking_ = false;
  for (const auto& [id, attempt] : running_) attempt->Suspend();
}

std::optional<JobProgress> JobRunner::LiveProgress(const std::string& id) const {
  std::lock_guard lock(mutex_);
  const auto found = running_.find(id);
  if (found == running_.end()) return std::nullopt;
  return found->second->progress();
}

void JobRunner::ClaimAndRun() {
  std::shared_ptr<Task> task;
  {
    std::lock_guard lock(mutex_);
    task = std::exchange(next_, nullptr);
    if (!taking_) return;
  }
  const absl::StatusOr<std::optional<ClaimedJob>> claim = store_.jobs().Claim();
  if (!claims_fail_.exchange(!claim.ok())) WarnOfError("jobs_held_back", "", claim.status());
  const std::optional<ClaimedJob> claimed = claim.value_or(std::nullopt);
  if (!claimed) return;
  Wake();

  const auto attempt =
      std::make_shared<Attempt>(config_, store_, scheduler_, cache_, *claimed, task);
  std::unique_lock lock(mutex_);
  const auto entry = running_.emplace(attempt->id(), attempt);
  if (!taking_) attempt->Suspend();
  lock.unlock();
  Announce(claimed->job, attempt->tenant());
  attempt->Run();
  lock.lock();
  running_.erase(entry);
  lock.unlock();
  // What a later attempt does is its own worker's to announce.
  if (const auto job = store_.jobs().GetJob(attempt->tenant(), attempt->id());
      job.ok() && job->attempts() == claimed->lease.attempt) {
    Announce(*job, attempt->tenant());
  }
  Wake();
}

void JobRunner::Tend() {
  const absl::StatusOr<std::vector<v1::Job>> lost = store_.jobs().Reclaim();
  WarnOfError("reclaim_failed", "", lost.status());
  if (lost.ok()) {
    for (const v1::Job& job : *lost) Announce(job, "");
  }
  Wake();
  if (config_.turn_seconds > 0) TakeTurns();
  Expire();
}

void JobRunner::TakeTurns() {
  std::unique_lock lock(mutex_);
  std::vector<std::shared_ptr<Attempt>> willing;
  for (const auto& [id, attempt] : running_) {
    if (attempt->MayYield()) willing.push_back(attempt);
  }
  lock.unlock();
  if (willing.empty()) return;
  std::ranges::sort(willing, {}, &Attempt::start);
  std::vector<std::string> tenants(willing.size());
  std::ranges::transform(willing, tenants.begin(), &Attempt::tenant);

  std::optional<std::string> yielder = scheduler_.ChooseYielder(tenants, config_.turn_seconds);
  if (!yielder) {
    yielder = ChooseYielder(store_, tenants, config_).value_or(std::nullopt);
    if (!yielder) return;
    lock.lock();
    if (next_ != nullptr) scheduler_.Promote(next_);
    lock.unlock();
  }
  Attempt& longest = **std::ranges::find(willing, *yielder, &Attempt::tenant);
  Log(LogLevel::kInfo, "yielding", {{"job", longest.id()}, {"tenant", longest.tenant()}});
  longest.Yield();
}

void JobRunner::Expire() {
  // Every replica looks, so each looks seldom, unless there was something to find.
  double period = 60;
  for (const double ttl : {config_.job_ttl_seconds, config_.array_ttl_seconds}) {
    if (ttl > 0) period = std::min(period, ttl / 10);
  }
  if (last_expiry_ && SecondsSince(*last_expiry_) < period) return;
  const Index jobs = store_.jobs().ExpireJobs().value_or(0);
  const Index arrays = store_.arrays().ExpireArrays().value_or(0);
  if (jobs + arrays == 0) {
    last_expiry_ = Clock::now();
  } else {
    Log(LogLevel::kInfo, "expired", {{"jobs", jobs}, {"arrays", arrays}});
  }
}

void JobRunner::Heartbeat() {
  std::unique_lock lock(mutex_);
  const auto running = running_;
  lock.unlock();
  for (const auto& [id, attempt] : running) attempt->Heartbeat();
}

void JobRunner::Announce(const v1::Job& job, const std::string& tenant) const {
  Log(job.state() == v1::JOB_STATE_FAILED ? LogLevel::kError : LogLevel::kInfo, "job",
      {{"job", job.id()},
       {"tenant", tenant},
       {"name", job.name()},
       {"state", ShortName(v1::JobState_descriptor(), job.state())},
       {"attempt", job.attempts()},
       {"status", StatusWord(job.status())},
       {"iterations", job.stats().iteration()},
       {"seconds", job.stats().seconds()},
       {"error", job.error()}});
  on_change_(job);
}

}  // namespace pursuit::server
