#include <algorithm>
#include <utility>

#include "server/rpc/handlers.h"
#include "server/rpc/reply.h"

namespace pursuit::server {
namespace {

// The stored parts may be a checkpoint, on which the job ended when it was cancelled.
Messages StoredPartsMessages(Parts parts, v1::SolveStatus status) {
  if (v1::WatchJobResponse& last = parts.back().event; last.has_path_summary()) {
    last.mutable_path_summary()->set_status(status);
    if (status == v1::SOLVE_STATUS_CANCELLED) last.mutable_path_summary()->clear_validation();
  }
  return {[parts = std::move(parts), sent = std::size_t{0}, current = Messages()]() mutable {
    MessagePtr message = sent > 0 ? current.next() : nullptr;
    if (message != nullptr || sent == parts.size()) return message;
    current = PartMessages<v1::WatchJobResponse>(parts[sent++]);
    return current.next();
  }};
}

absl::StatusOr<Messages> ResultOf(const v1::Job& job, JobStore& store) {
  PURSUIT_TRY_ASSIGN(const Bytes packed, store.ReadSolution(job.id()));
  if (HasParts(job)) {
    PURSUIT_TRY_ASSIGN(Parts parts, UnpackParts(packed));
    return StoredPartsMessages(std::move(parts), job.status());
  }
  PURSUIT_TRY_ASSIGN(Solution solution, Unpack(packed));
  return ResultMessages<v1::WatchJobResponse>(std::move(solution));
}

// What one watcher has been told so far.
class Watch {
 public:
  Watch(const Exchange& exchange, const v1::WatchJobRequest& request)
      : service_(exchange.service),
        call_(exchange.call),
        request_(request),
        next_iteration_(request.from_iteration()) {}

  bool operator()(const absl::StatusOr<JobView>& view) {
    if (!view.ok()) call_->Fail(view.status());
    if (!view.ok() || call_->ended()) return false;
    const v1::Job& job = view->job;
    if (state_ == v1::JOB_STATE_UNSPECIFIED) {
      call_->SetSubject(job.id());
      SendState(job);
    }
    if (HasEnded(job)) {
      SendPartsDone(job, job.parts_done());
      SendProgress(view->progress);
      SendState(job);
      Finish(job);
      return false;
    }
    // A reader that lags catches up later, from the history.
    if (!call_->congested()) {
      SendState(job);
      SendPlace(job);
      SendPartsDone(job, view->progress.parts_done);
      SendProgress(view->progress);
    }
    return true;
  }

 private:
  void SendState(const v1::Job& job) {
    if (std::exchange(state_, job.state()) == job.state()) return;
    v1::WatchJobResponse response;
    *response.mutable_job() = job;
    call_->Send(Only(std::move(response)));
  }

  void SendPlace(const v1::Job& job) {
    const std::string place = job.waiting().SerializeAsString();
    if (std::exchange(place_, place) == place || !job.has_waiting() || request_.omit_progress())
      return;
    v1::WatchJobResponse response;
    *response.mutable_waiting() = job.waiting();
    call_->Send(Only(std::move(response)));
  }

  void SendPartsDone(const v1::Job& job, Index parts_done) {
    if (request_.omit_progress() || job.parts() < 2 ||
        std::exchange(parts_done_, parts_done) == parts_done)
      return;
    v1::WatchJobResponse response;
    response.set_parts_done(parts_done);
    call_->Send(Only(std::move(response)));
  }

  void SendProgress(const JobProgress& progress) {
    if (request_.omit_progress()) return;
    for (auto at = std::ranges::lower_bound(progress.history, next_iteration_, {},
                                            &v1::IterationStats::iteration);
         at != progress.history.end(); ++at) {
      if (at->iteration() < next_iteration_) continue;
      next_iteration_ = at->iteration() + 1;
      v1::WatchJobResponse response;
      *response.mutable_progress()->mutable_stats() = *at;
      if (request_.previews() && progress.preview && at + 1 == progress.history.end() &&
          std::exchange(preview_, progress.preview) != progress.preview) {
        *response.mutable_progress()->mutable_preview() = *preview_;
      }
      call_->Send(Only(std::move(response)));
    }
  }

  void Finish(const v1::Job& job) {
    if (request_.omit_result() || job.status() == v1::SOLVE_STATUS_UNSPECIFIED) {
      call_->Finish();
      return;
    }
    service_.bulk_threads().Post([&service = service_, call = call_, job] {
      FailOnError(*call, service.config(), [&]() -> absl::Status {
        PURSUIT_TRY_ASSIGN(Messages result, ResultOf(job, service.store().jobs()));
        call->Finish(std::move(result));
        return absl::OkStatus();
      });
    });
  }

  Service& service_;
  CallPtr call_;
  v1::WatchJobRequest request_;
  Index next_iteration_;
  std::shared_ptr<const v1::Preview> preview_;  // The last that was sent.
  std::string place_;
  Index parts_done_ = 0;
  v1::JobState state_ = v1::JOB_STATE_UNSPECIFIED;
};

}  // namespace

absl::Status HandleWatchJob(Exchange& exchange, const v1::WatchJobRequest& request) {
  PURSUIT_TRY(CheckLabel("id", request.id()));
  if (request.from_iteration() < 0) {
    return Invalid("from_iteration is ", request.from_iteration(), ", but must not be negative");
  }
  exchange.service.watchers().Add(exchange.tenant, request.id(), Watch(exchange, request));
  return absl::OkStatus();
}

}  // namespace pursuit::server
