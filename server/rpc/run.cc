#include "server/rpc/run.h"

#include <utility>

#include "server/base/crypto.h"
#include "server/convert/problem.h"
#include "server/jobs/guarded.h"
#include "server/rpc/methods.h"

namespace pursuit::server {
namespace {

// Work this small, on a free worker, is likely over before anyone could stop it. So its id waits
// for the first response, or for this long, and the whole call is often a single message.
constexpr Index kBriefWorkBytes = 8 * kMiB;
constexpr double kPrefaceSeconds = 0.01;

}  // namespace

Run::Run(const Exchange& exchange)
    : service_(exchange.service), call_(exchange.call), tenant_(exchange.tenant), id_(RandomId()) {}

absl::Status Run::Start(Exchange& exchange, Index memory_bytes, Body body, v1::Job label,
                        bool tiny) {
  Service& service = exchange.service;
  const CallPtr& call = exchange.call;
  const std::shared_ptr<Run> run(new Run(exchange));
  const std::string& id = run->id_;
  call->SetSubject(id);
  if (const auto* field = exchange.method.descriptor->output_type()->FindFieldByName("solve_id")) {
    MessagePtr preface(exchange.method.response->New());
    preface->GetReflection()->SetString(preface.get(), field, id);
    call->SetPreface(std::move(preface));
    if (!service.config().http.empty()) {
      label.set_id(id);
      if (label.description().empty()) label.set_description(exchange.method.descriptor->name());
      run->history_ = service.activity().Begin(exchange.tenant, std::move(label));
    }
  }

  Task::Spec spec;
  spec.tenant = exchange.tenant;
  spec.memory_bytes = memory_bytes + exchange.held_bytes;
  spec.interactive = true;
  spec.may_try = exchange.ask_caller == nullptr;
  spec.tiny = tiny && spec.may_try;
  spec.while_waiting = std::move(exchange.held);
  spec.run = [run, body = std::move(body)](Task& task) { run->Execute(task, body); };
  spec.on_stopped_while_waiting = [&service, call] {
    call->Fail(service.draining() ? Stopping()
                                  : absl::CancelledError("stopped while waiting for a worker"));
  };
  if (const Message* response =
          exchange.wrapped != nullptr ? exchange.wrapped : exchange.method.response;
      response->GetDescriptor()->FindFieldByName("waiting") != nullptr) {
    spec.on_waiting = [run, response](Index place) { run->TellPlace(*response, place); };
  }
  // The id may reach the caller before Submit returns, so Stop must wait for the task.
  std::unique_lock lock(run->mutex_);
  service.AddRun(id, run);
  const absl::StatusOr<std::shared_ptr<Task>> task = service.scheduler().Submit(std::move(spec));
  run->task_ = task.value_or(nullptr);
  lock.unlock();
  call->OnEnd([&service, run](const absl::Status& status) {
    service.RemoveRun(run->id_);
    if (run->history_ != nullptr) service.activity().End(run->id_, status);
    run->Stop();
  });
  PURSUIT_TRY(task.status());
  service.scheduler().TryHere(*task);
  if (memory_bytes > kBriefWorkBytes || !service.scheduler().HasWorker(**task)) {
    call->FlushPreface();
  }
  return absl::OkStatus();
}

Context Run::context() {
  Context context;
  context.limits = LimitsOf(service_.config());
  context.cancel = &running_->interrupt();
  context.cache = &service_.cache();
  context.reserve_memory = [this](Index bytes) {
    return service_.scheduler().Reserve(*running_, bytes);
  };
  return context;
}

void Run::Send(Messages messages) {
  withheld_.push_back(std::move(messages));
  if (!running_->on_trial()) SendWithheld();
}

void Run::RecordResult(const Solution& solution) {
  if (!service_.scheduler().EndTrial(*running_)) return;
  service_.metrics().CountSolve(StatusWord(ToApi(kSolveStatuses, solution.status)),
                                solution.stats.seconds, solution.stats.iteration);
  if (history_ != nullptr) service_.activity().SetResult(id_, solution);
}

Part Run::Record(Part part) {
  if (history_ != nullptr) service_.activity().AddPart(id_, part);
  return part;
}

void Run::RecordEnd(SolveStatus status, const IterationStats& stats) {
  if (history_ != nullptr && service_.scheduler().EndTrial(*running_)) {
    service_.activity().SetEnd(id_, status, stats);
  }
}

void Run::Stop() {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<Task> task = task_;
  lock.unlock();
  if (task != nullptr) service_.scheduler().Stop(task);
}

void Run::Execute(Task& task, const Body& body) {
  running_ = &task;
  last_report_ = Clock::now();
  const double waited = SecondsSince(arrived_);
  SetWaiting(false);
  absl::StatusOr<Messages> last = Guarded([&] { return body(*this); });
  if (!service_.scheduler().EndTrial(task)) {
    withheld_.clear();
    SetWaiting(true);
    return;
  }
  service_.metrics().CountWait(waited);
  if (last.ok()) {
    SendWithheld();
    call_->Finish(Retained(*std::move(last)));
  } else {
    call_->Fail(NameLimitFlags(last.status(), service_.config()));
  }
}

void Run::SetWaiting(bool waiting) {
  if (history_ != nullptr) service_.activity().SetRunning(id_, !waiting);
  std::lock_guard lock(mutex_);
  waiting_ = waiting;
}

void Run::TellPlace(const Message& prototype, Index place) {
  std::lock_guard lock(mutex_);
  if (!waiting_ || std::exchange(told_place_, place) == place) return;
  v1::Waiting waiting;
  waiting.set_place(place);
  MessagePtr response(prototype.New());
  const auto* field = prototype.GetDescriptor()->FindFieldByName("waiting");
  prototype.GetReflection()->MutableMessage(response.get(), field)->CopyFrom(waiting);
  call_->Offer(std::move(response));
  if (history_ != nullptr) service_.activity().SetPlace(id_, place);
}

bool Run::ReportIsDue(double interval_seconds) {
  Scheduler::CheckTrial(*running_);
  if (running_->on_trial()) return false;
  const double elapsed = SecondsSince(last_report_);
  if (elapsed >= interval_seconds) {
    last_report_ = Clock::now();
    SendWithheld();
    return true;
  }
  if (elapsed >= kPrefaceSeconds && !std::exchange(preface_sent_, true)) call_->FlushPreface();
  return false;
}

Messages Run::Retained(Messages messages) {
  if (!messages.next || messages.bytes == 0) return messages;
  return {[next = std::move(messages.next), held = service_.scheduler().Retain(messages.bytes)] {
    return next();
  }};
}

void Run::SendWithheld() {
  for (Messages& messages : std::exchange(withheld_, {})) {
    call_->Send(Retained(std::move(messages)));
  }
}

}  // namespace pursuit::server
