#include "server/jobs/attempt.h"

#include <algorithm>
#include <cmath>
#include <thread>
#include <utility>

#include "server/base/log.h"
#include "server/convert/problem.h"
#include "server/convert/solution.h"
#include "server/jobs/guarded.h"

namespace pursuit::server {
namespace {

constexpr std::chrono::milliseconds kRetryPause(500);

}  // namespace

Attempt::Attempt(const Config& config, Store& store, Scheduler& scheduler, SetupCache& cache,
                 ClaimedJob claimed, std::shared_ptr<Task> task)
    : config_(config),
      jobs_(store.jobs()),
      arrays_(store.arrays()),
      scheduler_(scheduler),
      cache_(cache),
      claimed_(std::move(claimed)),
      task_(std::move(task)) {
  if (is_first()) return;
  if (auto progress = jobs_.ReadProgress(id()); progress.ok()) {
    history_.Restore(*std::move(progress));
  }
}

void Attempt::Suspend() {
  suspended_ = true;
  scheduler_.Stop(task_);
}

void Attempt::Cancel() {
  cancelled_ = true;
  scheduler_.Stop(task_);
}

void Attempt::Yield() {
  yielded_ = true;
  scheduler_.Stop(task_);
}

// An attempt that would leave nothing to the next gets twice as long as the one before it, so
// that every job ends.
bool Attempt::MayYield() const {
  const int doublings = has_advanced_ ? 0 : claimed_.lease.attempt - 1;
  return !task_->interrupt() && !checkpoints_fail_ &&
         SecondsSince(start_) >= std::ldexp(config_.turn_seconds, doublings);
}

void Attempt::Heartbeat() {
  const absl::StatusOr<bool> cancel = jobs_.Heartbeat(claimed_.lease, progress());
  WarnOfError("heartbeat_failed", id(), cancel.status());
  if (cancel.ok() ? *cancel : absl::IsAborted(cancel.status())) Cancel();
}

void Attempt::Run() {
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
  const absl::Status status = end.ok() ? Deliver(*end) : NameLimitFlags(end.status(), config_);
  // The server is stopping. The lease runs out, and the job goes on from its checkpoint.
  if (status.ok() || absl::IsUnavailable(status)) return;
  WarnOfError("finish_failed", id(),
              jobs_.Finish(claimed_.lease,
                           {.error = std::string(status.message()), .progress = progress()}));
}

void Attempt::Release() {
  // Each change of worker costs a set-up, so long jobs that share one swap ever more seldom.
  constexpr int kMostTurns = 12;
  std::optional<double> pause;
  if (yielded_) pause = config_.turn_seconds * std::min(claimed_.lease.attempt, kMostTurns);
  Heartbeat();
  WarnOfError("release_failed", id(), jobs_.Release(claimed_.lease, pause));
}

// Between tries to use the store. False if the attempt is to end instead.
bool Attempt::Pause() const {
  if (task_->interrupt()) return false;
  std::this_thread::sleep_for(kRetryPause);
  return true;
}

absl::StatusOr<Snapshot> Attempt::DoWork() {
  if (!std::exchange(has_memory_, true)) {
    PURSUIT_TRY(scheduler_.Grow(*task_, tenant(), claimed_.memory_bytes));
  }
  PURSUIT_TRY_ASSIGN(const auto request, ReadRequest());
  // The copies were counted when the job was accepted.
  Decoder decoder(request, arrays_, tenant(), [](Index) { return absl::OkStatus(); });
  PURSUIT_TRY_ASSIGN(const Work work, PlanWork(decoder, *request, config_));
  PURSUIT_TRY_ASSIGN(const Host host, MakeHost());
  return work.run(host);
}

absl::StatusOr<std::shared_ptr<const v1::SubmitJobRequest>> Attempt::ReadRequest() const {
  PURSUIT_TRY_ASSIGN(const Bytes stored, jobs_.ReadRequest(id()));
  auto request = std::make_shared<v1::SubmitJobRequest>();
  if (!request->ParseFromArray(stored.view.data(), static_cast<int>(stored.view.size()))) {
    return absl::DataLossError("the stored request is damaged");
  }
  PURSUIT_TRY(Inspect(*request).status());
  return request;
}

absl::StatusOr<Host> Attempt::MakeHost() {
  Host host;
  host.context.limits = LimitsOf(config_);
  host.context.cancel = &task_->interrupt();
  host.context.cache = &cache_;
  host.context.reserve_memory = [this](Index bytes) { return scheduler_.Reserve(*task_, bytes); };
  host.context.on_progress = [this](const IterationStats& stats) { history_.Add(stats); };
  host.context.on_preview = [this](const Preview& preview) { history_.SetPreview(preview); };
  host.context.checkpoint_seconds = config_.checkpoint_seconds;
  PURSUIT_TRY_ASSIGN(host.checkpoint, ReadCheckpoint());
  host.on_unusable_checkpoint = [this](const absl::Status& fault) {
    WarnOfError("checkpoint_unusable", id(), fault);
  };
  host.on_advance = [this](Index parts_done) {
    history_.SetPartsDone(parts_done);
    has_advanced_ = true;
  };
  host.offer_checkpoint = std::bind_front(&Attempt::CheckpointIfDue, this);
  return host;
}

// Fails only if it is worth another try: starting over would replace a good checkpoint.
absl::StatusOr<Bytes> Attempt::ReadCheckpoint() const {
  if (is_first()) return Bytes();
  absl::StatusOr<Bytes> packed = jobs_.ReadSolution(id());
  if (packed.ok() || absl::IsUnavailable(packed.status())) return packed;
  WarnOfError("checkpoint_unusable", id(), packed.status());
  return Bytes();
}

void Attempt::CheckpointIfDue(const std::function<absl::StatusOr<Snapshot>()>& take) {
  // On a slow disk, checkpoints come less often rather than take over the solve.
  constexpr double kMostShareOfTime = 0.1;
  if (SecondsSince(last_checkpoint_) <
      std::max(config_.checkpoint_seconds, checkpoint_cost_ / kMostShareOfTime)) {
    return;
  }
  const Clock::time_point start = Clock::now();
  // Waiting for a store that is away says nothing of what the next checkpoint will cost.
  if (Checkpoint(take())) checkpoint_cost_ = SecondsSince(start);
  last_checkpoint_ = Clock::now();
}

// A failure leaves the last checkpoint in place, and the work goes on.
bool Attempt::Checkpoint(const absl::StatusOr<Snapshot>& so_far) {
  if (so_far.ok() && so_far->packed.empty()) return true;
  absl::Status status = so_far.status();
  if (so_far.ok()) {
    Pieces pieces = so_far->packed;
    if (!so_far->state.view.empty()) pieces.push_back(so_far->state);
    status = jobs_.SaveCheckpoint(claimed_.lease, Encode(so_far->stats), pieces);
  }
  WarnOfError("checkpoint_failed", id(), status);
  checkpoints_fail_ = !status.ok();
  return !absl::IsUnavailable(status);
}

absl::Status Attempt::Deliver(const Snapshot& result) {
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

void WarnOfError(const char* event, const std::string& job, const absl::Status& status) {
  if (status.ok() || absl::IsAborted(status) || absl::IsUnavailable(status)) return;
  Log(LogLevel::kWarning, event, {{"job", job}, {"error", std::string(status.message())}});
}

}  // namespace pursuit::server
