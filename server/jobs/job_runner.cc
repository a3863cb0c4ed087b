#include "server/jobs/job_runner.h"

#include <algorithm>
#include <cmath>
#include <thread>
#include <utility>

#include "server/base/log.h"
#include "server/convert/problem.h"
#include "server/convert/solution.h"
#include "server/jobs/guarded.h"
#include "server/jobs/history.h"
#include "server/jobs/work.h"
#include "server/store/turns.h"

namespace pursuit::server {
namespace {

constexpr std::chrono::milliseconds kRetryPause(500);

// A store that is out of reach says so itself, once.
void Warn(const char* event, const std::string& job, const absl::Status& status) {
  if (status.ok() || absl::IsAborted(status) || absl::IsUnavailable(status)) return;
  Log(LogLevel::kWarning, event, {{"job", job}, {"error", std::string(status.message())}});
}

}  // namespace

// One worker's go at one job.
class JobRunner::Attempt {
 public:
  Attempt(JobRunner& runner, ClaimedJob claimed, std::shared_ptr<Task> task)
      : runner_(runner),
        jobs_(runner.store_.jobs()),
        claimed_(std::move(claimed)),
        task_(std::move(task)) {
    if (is_first()) return;
    if (auto progress = jobs_.ReadProgress(id()); progress.ok()) {
      history_.Restore(*std::move(progress));
    }
  }

  const std::string& id() const { return claimed_.lease.job_id; }
  const std::string& tenant() const { return claimed_.lease.tenant; }
  Clock::time_point start() const { return start_; }
  JobProgress progress() const { return history_.Read(); }

  void Suspend() {
    suspended_ = true;
    runner_.scheduler_.Stop(task_);
  }
  void Cancel() {
    cancelled_ = true;
    runner_.scheduler_.Stop(task_);
  }

  void Yield() {
    yielded_ = true;
    runner_.scheduler_.Stop(task_);
  }

  // An attempt that would leave nothing to the next gets twice as long as the one before it, so
  // that every job ends.
  bool MayYield() const {
    const int doublings = has_advanced_ ? 0 : claimed_.lease.attempt - 1;
    return !task_->interrupt() && !checkpoints_fail_ &&
           SecondsSince(start_) >= std::ldexp(runner_.config_.turn_seconds, doublings);
  }

  void Heartbeat() {
    const absl::StatusOr<bool> cancel = jobs_.Heartbeat(claimed_.lease, progress());
    Warn("heartbeat_failed", id(), cancel.status());
    if (cancel.ok() ? *cancel : absl::IsAborted(cancel.status())) Cancel();
  }

  void Run() {
    absl::StatusOr<Snapshot> end;
    do {
      end = Guarded([this] { return DoWork(); });
    } while (absl::IsUnavailable(end.status()) && Pause());
    // The job goes back to the queue, and gives its memory to those that kept it from growing.
    if (absl::IsResourceExhausted(end.status()) && task_->was_crowded_out()) Yield();
    const bool interrupted = end.ok() ? end->interrupted : task_->interrupt().load();
    if (interrupted && !(end.ok() && cancelled_)) {
      if (end.ok() && end->can_resume) Checkpoint(end);
      Release();
      return;
    }
    const absl::Status status =
        end.ok() ? Deliver(*end) : NameLimitFlags(end.status(), runner_.config_);
    // The server is stopping. The lease runs out, and the job goes on from its checkpoint.
    if (status.ok() || absl::IsUnavailable(status)) return;
    Warn("finish_failed", id(),
         jobs_.Finish(claimed_.lease,
                      {.error = std::string(status.message()), .progress = progress()}));
  }

 private:
  bool is_first() const { return claimed_.lease.attempt == 1; }

  void Release() {
    // Each change of worker costs a set-up, so long jobs that share one swap ever more seldom.
    constexpr int kMostTurns = 12;
    std::optional<double> pause;
    if (yielded_)
      pause = runner_.config_.turn_seconds * std::min(claimed_.lease.attempt, kMostTurns);
    Heartbeat();
    Warn("release_failed", id(), jobs_.Release(claimed_.lease, pause));
  }

  // Between tries to use the store. False if the attempt is to end instead.
  bool Pause() const {
    if (task_->interrupt()) return false;
    std::this_thread::sleep_for(kRetryPause);
    return true;
  }

  absl::StatusOr<Snapshot> DoWork() {
    if (!std::exchange(has_memory_, true)) {
      PURSUIT_TRY(runner_.scheduler_.Grow(*task_, tenant(), claimed_.memory_bytes));
    }
    PURSUIT_TRY_ASSIGN(Bytes stored, jobs_.ReadRequest(id()));
    auto request = std::make_shared<v1::SubmitJobRequest>();
    if (!request->ParseFromArray(stored.view.data(), static_cast<int>(stored.view.size()))) {
      return absl::DataLossError("the stored request is damaged");
    }
    stored = {};
    PURSUIT_TRY(Inspect(*request).status());
    // The copies were counted when the job was accepted.
    Decoder decoder(request, runner_.store_.arrays(), tenant(),
                    [](Index) { return absl::OkStatus(); });
    PURSUIT_TRY_ASSIGN(const Work work, PlanWork(decoder, *request, runner_.config_));

    Host host;
    host.context.limits = LimitsOf(runner_.config_);
    host.context.cancel = &task_->interrupt();
    host.context.cache = &runner_.cache_;
    host.context.reserve_memory = [this](Index bytes) {
      return runner_.scheduler_.Reserve(*task_, bytes);
    };
    host.context.on_progress = [this](const IterationStats& stats) { history_.Add(stats); };
    host.context.on_preview = [this](const Preview& preview) { history_.SetPreview(preview); };
    host.context.checkpoint_seconds = runner_.config_.checkpoint_seconds;
    PURSUIT_TRY_ASSIGN(host.checkpoint, ReadCheckpoint());
    host.on_unusable_checkpoint = [this](const absl::Status& fault) {
      Warn("checkpoint_unusable", id(), fault);
    };
    host.on_advance = [this](Index parts_done) {
      history_.SetPartsDone(parts_done);
      has_advanced_ = true;
    };
    host.offer_checkpoint = std::bind_front(&Attempt::CheckpointIfDue, this);
    return work.run(host);
  }

  // Fails only if it is worth another try: starting over would replace a good checkpoint.
  absl::StatusOr<Bytes> ReadCheckpoint() const {
    if (is_first()) return Bytes();
    absl::StatusOr<Bytes> packed = jobs_.ReadSolution(id());
    if (packed.ok() || absl::IsUnavailable(packed.status())) return packed;
    Warn("checkpoint_unusable", id(), packed.status());
    return Bytes();
  }

  void CheckpointIfDue(const std::function<absl::StatusOr<Snapshot>()>& take) {
    // On a slow disk, checkpoints come less often rather than take over the solve.
    constexpr double kMostShareOfTime = 0.1;
    if (SecondsSince(last_checkpoint_) <
        std::max(runner_.config_.checkpoint_seconds, checkpoint_cost_ / kMostShareOfTime)) {
      return;
    }
    const Clock::time_point start = Clock::now();
    // Waiting for a store that is away says nothing of what the next checkpoint will cost.
    if (Checkpoint(take())) checkpoint_cost_ = SecondsSince(start);
    last_checkpoint_ = Clock::now();
  }

  // A failure leaves the last checkpoint in place, and the work goes on.
  bool Checkpoint(const absl::StatusOr<Snapshot>& so_far) {
    if (so_far.ok() && so_far->packed.empty()) return true;
    absl::Status status = so_far.status();
    if (so_far.ok()) {
      Pieces pieces = so_far->packed;
      if (!so_far->state.view.empty()) pieces.push_back(so_far->state);
      status = jobs_.SaveCheckpoint(claimed_.lease, Encode(so_far->stats), pieces);
    }
    Warn("checkpoint_failed", id(), status);
    checkpoints_fail_ = !status.ok();
    return !absl::IsUnavailable(status);
  }

  absl::Status Deliver(const Snapshot& result) {
    JobEnd end{.state = result.interrupted ? v1::JOB_STATE_CANCELLED : v1::JOB_STATE_DONE,
               .status = result.packed.empty() ? v1::SOLVE_STATUS_UNSPECIFIED : result.status,
               .tolerance = result.tolerance,
               .progress = progress(),
               .solution = result.packed};
    auto& history = end.progress.history;
    if (!result.trace.empty()) history = EncodeTrace(result.trace, History::kMaxRecords / 2);
    std::erase_if(history,
                  [&](const auto& stats) { return stats.iteration() >= result.stats.iteration; });
    history.push_back(Encode(result.stats));
    // The result may have taken hours. A disk is often full for a moment only, and a store that is
    // out of reach is waited for without end.
    constexpr double kPatienceSeconds = 10;
    for (Clock::time_point start = Clock::now();;) {
      const absl::Status status = jobs_.Finish(claimed_.lease, end);
      if (status.ok() || absl::IsAborted(status)) return absl::OkStatus();
      if (suspended_ || (task_->interrupt() && !cancelled_)) return Stopping();
      if (absl::IsUnavailable(status)) start = Clock::now();
      if (SecondsSince(start) > kPatienceSeconds) {
        return {status.code(), absl::StrCat("its result was not stored: ", status.message())};
      }
      std::this_thread::sleep_for(kRetryPause);
    }
  }

  JobRunner& runner_;
  JobStore& jobs_;
  const ClaimedJob claimed_;
  const std::shared_ptr<Task> task_;
  History history_;
  std::atomic<bool> cancelled_ = false;
  std::atomic<bool> suspended_ = false;
  std::atomic<bool> yielded_ = false;
  std::atomic<bool> has_advanced_ = false;
  std::atomic<bool> checkpoints_fail_ = false;
  const Clock::time_point start_ = Clock::now();
  bool has_memory_ = false;
  Clock::time_point last_checkpoint_ = start_;
  double checkpoint_cost_ = 0;
};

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
  if (!claims_fail_.exchange(!claim.ok())) Warn("jobs_held_back", "", claim.status());
  const std::optional<ClaimedJob> claimed = claim.value_or(std::nullopt);
  if (!claimed) return;
  Wake();

  const auto attempt = std::make_shared<Attempt>(*this, *claimed, task);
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
  Warn("reclaim_failed", "", lost.status());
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
