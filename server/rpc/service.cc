#include "server/rpc/service.h"

#include <cmath>
#include <utility>

#include "server/base/crypto.h"
#include "server/base/log.h"
#include "server/base/text.h"
#include "server/convert/problem.h"
#include "server/rpc/methods.h"
#include "server/rpc/plain_values.h"
#include "server/rpc/run.h"
#include "server/store/times.h"

namespace pursuit::server {
namespace {

// Parsing and checking this much takes tens of microseconds, less than passing it to a thread.
constexpr Index kSmallRequestBytes = 64 * kKiB;
// Unary calls may number this many more than the limit on streams.
constexpr Index kSpareUnaryCalls = 1024;
// How often waiting solves learn their places, and stops that nobody confirmed are answered.
constexpr double kPlaceSeconds = 0.5;
// In the metrics, for a job that has ended without a result.
constexpr const char* kFailedStatus = "failed";

void RecordWhenEnded(Call& call, const Arrival& arrival, const std::string& tenant,
                     Metrics& metrics) {
  call.OnEnd([&call, &metrics, &method = *arrival.method, peer = arrival.peer, tenant,
              start = Clock::now()](const absl::Status& status) {
    metrics.CountCall(method.descriptor->name(), absl::StatusCodeToString(status.code()));
    const bool our_fault = absl::IsInternal(status) || absl::IsUnknown(status);
    Log(our_fault ? LogLevel::kError : LogLevel::kInfo, "request",
        {{"method", method.descriptor->name()},
         {"code", absl::StatusCodeToString(status.code())},
         {"seconds", std::round(SecondsSince(start) * 1e6) / 1e6},
         {"tenant", tenant},
         {"peer", peer},
         {"subject", call.subject()},
         {"error", std::string(status.message())}});
  });
}

// Skips the step if the call ends while it waits for a thread.
void PostStep(ThreadPool& threads, const std::shared_ptr<Exchange>& exchange,
              std::function<absl::Status(Exchange&)> step) {
  threads.Post([exchange, step = std::move(step)] {
    if (exchange->call->ended()) return;
    FailOnError(*exchange->call, exchange->service.config(), [&] { return step(*exchange); });
  });
}

// Names a solve and its tenant in a notice.
std::string OwnedId(const std::string& tenant, const std::string& id) {
  return id + "/" + Sha256Hex(tenant);
}

// Gives whether the request names an upload.
absl::StatusOr<bool> Parse(Payload payload, Exchange& exchange) {
  const std::shared_ptr<Message> request(exchange.method.request->New());
  PURSUIT_TRY(ParsePayload(payload, *request));
  payload = {};
  exchange.request = request;
  if (AsksForPlainValues(*request)) exchange.call->SetRewrite(ToPlainValues);
  return Inspect(*request);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Service>> Service::Open(const Config& config,
                                                       StoreOpener open_store) {
  PURSUIT_TRY_ASSIGN(auto store, open_store(config));
  std::unique_ptr<Service> service(new Service(config, std::move(store)));
  if (!config.tokens.empty()) PURSUIT_TRY(service->tokens_.Load(config.tokens));
  return service;
}

Service::Service(const Config& config, std::unique_ptr<Store> store)
    : config_(config),
      store_(std::move(store)),
      cache_(config.max_cache_bytes),
      scheduler_(config),
      jobs_(config, *store_, scheduler_, cache_, [this](const v1::Job& job) { JobChanged(job); }),
      watchers_(config, store_->jobs(), jobs_),
      quick_threads_(4),
      bulk_threads_(std::max(4, config.workers)) {
  metrics_.DeclareStatus(kFailedStatus);
  for (const auto& [status, core] : kSolveStatuses) metrics_.DeclareStatus(StatusWord(status));
}

Service::~Service() {
  store_->Listen(nullptr);
  stall_clock_.reset();
  queue_clock_.reset();
  jobs_.Suspend();
  scheduler_.Shutdown();
  jobs_.Join();
  watchers_.Join();
  bulk_threads_.Join();
  quick_threads_.Join();
}

void Service::Start() {
  if (config_.embedded) return;
  store_->Listen([this](const Notice& notice) { Hear(notice); });
  jobs_.Start();
  queue_clock_.emplace(kPlaceSeconds, [this] {
    scheduler_.TellPlaces();
    pending_stops_.Expire();
  });
  if (config_.stall_seconds > 0) {
    stall_clock_.emplace(config_.stall_seconds / 10, [this] { AbortStalledCalls(); });
  }
}

void Service::Serve(const CallPtr& call, Arrival arrival) {
  absl::StatusOr<std::string> tenant = tokens_.Authenticate(arrival.authorization);
  RecordWhenEnded(*call, arrival, tenant.value_or(""), metrics_);
  if (call->ended()) return;
  FailOnError(*call, config_, [&] {
    PURSUIT_TRY(tenant.status());
    PURSUIT_TRY(Admit(call, *arrival.method, *tenant));
    return Dispatch(call, std::move(arrival), *std::move(tenant));
  });
}

absl::Status Service::Admit(const CallPtr& call, const Method& method, const std::string& tenant) {
  // Counted apart, so that a cancel gets through when the streams are at their limit.
  const bool streams =
      method.descriptor->client_streaming() || method.descriptor->server_streaming();
  std::set<CallPtr>& calls = streams ? streams_ : unary_calls_;
  {
    std::lock_guard lock(mutex_);
    if (draining_) return Stopping();
    Index& own = streams_by_tenant_[tenant];
    if (streams && config_.max_tenant_streams > 0 && own >= config_.max_tenant_streams) {
      return OverLimit(config_, "--max-tenant-streams", "the tenant ", Quote(tenant), " has ", own,
                       " streams open, which is its own limit: try again once one has ended");
    }
    if (std::ssize(calls) >= config_.max_streams + (streams ? 0 : kSpareUnaryCalls)) {
      return OverLimit(config_, "--max-streams", calls.size(), streams ? " streams" : " calls",
                       " are open, which is the limit for all tenants together: try again later");
    }
    calls.insert(call);
    if (streams) ++own;
  }
  call->OnEnd([this, &calls, call, streams, tenant](const absl::Status&) {
    std::lock_guard lock(mutex_);
    calls.erase(call);
    if (streams) --streams_by_tenant_[tenant];
    call_ended_.notify_all();
  });
  return absl::OkStatus();
}

absl::Status Service::Dispatch(const CallPtr& call, Arrival arrival, std::string tenant) {
  const Method& method = *arrival.method;
  const auto exchange =
      std::make_shared<Exchange>(Exchange{*this, method, call, std::move(tenant)});
  if (method.descriptor->client_streaming()) return method.handle(*exchange);

  PURSUIT_TRY(exchange->Hold(arrival.request.bytes));
  // An embedded service's one caller holds up nobody but itself, and a change of thread costs it
  // more.
  const bool may_block = config_.embedded;
  if (arrival.request.bytes > kSmallRequestBytes && !may_block) {
    PostStep(bulk_threads_, exchange,
             [payload = std::move(arrival.request)](Exchange& large) mutable {
               PURSUIT_TRY(Parse(std::move(payload), large).status());
               return large.method.handle(large);
             });
    return absl::OkStatus();
  }
  PURSUIT_TRY_ASSIGN(const bool names_upload, Parse(std::move(arrival.request), *exchange));
  if (may_block || (!names_upload && method.blocking == Blocking::kOnlyForArrays))
    return method.handle(*exchange);
  const bool is_bulk = names_upload || method.blocking == Blocking::kOnArray;
  PostStep(is_bulk ? bulk_threads_ : quick_threads_, exchange, method.handle);
  return absl::OkStatus();
}

void Service::Drain() {
  {
    std::lock_guard lock(mutex_);
    if (draining_.exchange(true)) return;
  }
  jobs_.Suspend();
  watchers_.Close();
  WaitForCalls(config_.grace_seconds / 4);
  // Streaming solves now send their last iterates.
  scheduler_.StopAll();
  WaitForCalls(config_.grace_seconds / 4);
}

void Service::WaitForCalls(double seconds) {
  std::unique_lock lock(mutex_);
  call_ended_.wait_for(lock, std::chrono::duration<double>(seconds),
                       [this] { return streams_.empty() && unary_calls_.empty(); });
}

void Service::Hear(const Notice& notice) {
  if (notice.kind == Notice::kStopSolve) {
    const std::string id = notice.id.substr(0, notice.id.find('/'));
    const std::shared_ptr<Run> run = FindRun(id);
    if (run == nullptr || notice.id != OwnedId(run->tenant(), id)) return;
    run->Stop();
    store_->Tell({Notice::kStopped, notice.id});
    return;
  }
  if (notice.kind == Notice::kStopped) return pending_stops_.Confirm(notice.id);
  if (notice.kind == Notice::kQueued) jobs_.Wake();
  if (notice.kind == Notice::kCancelled) jobs_.Cancel(notice.id);
  watchers_.Changed(notice.id);
}

void Service::JobChanged(const v1::Job& job) {
  watchers_.Changed(job.id());
  if (job.state() == v1::JOB_STATE_RUNNING && job.attempts() == 1) {
    metrics_.CountWait(SecondsBetween(job.create_time(), job.start_time()));
  }
  if (!HasEnded(job)) return;
  const std::string status =
      job.state() == v1::JOB_STATE_FAILED
          ? kFailedStatus
          : StatusWord(job.state() == v1::JOB_STATE_DONE ? job.status()
                                                         : v1::SOLVE_STATUS_CANCELLED);
  metrics_.CountSolve(status, job.stats().seconds(), job.stats().iteration());
}

std::string Service::RenderMetrics() {
  const absl::StatusOr<StoreUsage> usage = store_->Usage();
  const StoreUsage stored = usage.value_or(StoreUsage());
  const Scheduler::Usage running = scheduler_.usage();
  const SetupCache::Usage cached = cache_.usage();
  return metrics_.Render({.store_up = usage.ok(),
                          .queued_solves = running.waiting,
                          .queued_jobs = stored.queued_jobs,
                          .running_jobs = stored.running_jobs,
                          .busy_workers = running.busy_workers,
                          .workers = config_.workers,
                          .reserved_bytes = running.reserved_bytes,
                          .max_memory_bytes = config_.max_memory_bytes,
                          .stored_bytes = stored.stored_bytes,
                          .max_stored_bytes = config_.max_stored_bytes,
                          .cache_bytes = cached.bytes,
                          .cache_hits = cached.hits});
}

void Service::AbortStalledCalls() {
  std::unique_lock lock(mutex_);
  std::vector<CallPtr> calls(streams_.begin(), streams_.end());
  calls.insert(calls.end(), unary_calls_.begin(), unary_calls_.end());
  lock.unlock();
  for (const CallPtr& call : calls) call->AbortIfStalled(config_.stall_seconds);
}

void Service::AddRun(const std::string& id, const std::shared_ptr<Run>& run) {
  std::lock_guard lock(mutex_);
  runs_.emplace(id, run);
}

void Service::RemoveRun(const std::string& id) {
  std::lock_guard lock(mutex_);
  runs_.erase(id);
}

void Service::StopRun(const std::string& tenant, const std::string& id,
                      const PendingStops::Answer& answer) {
  if (const std::shared_ptr<Run> run = FindRun(id); run != nullptr && run->tenant() == tenant) {
    run->Stop();
    return answer(true);
  }
  if (!IsId(id) || config_.database.empty()) return answer(false);
  // A balancer need not send this call where it sent the solve.
  pending_stops_.Add(OwnedId(tenant, id), answer);
  store_->Tell({Notice::kStopSolve, OwnedId(tenant, id)});
}

std::shared_ptr<Run> Service::FindRun(const std::string& id) {
  std::lock_guard lock(mutex_);
  const auto found = runs_.find(id);
  return found == runs_.end() ? nullptr : found->second.lock();
}

}  // namespace pursuit::server
