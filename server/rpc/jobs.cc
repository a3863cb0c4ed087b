#include <algorithm>

#include "server/base/crypto.h"
#include "server/base/text.h"
#include "server/jobs/work.h"
#include "server/rpc/handlers.h"
#include "server/store/turns.h"

namespace pursuit::server {
namespace {

template <typename Response>
absl::Status AnswerWithJob(const Exchange& exchange, const absl::StatusOr<v1::Job>& job) {
  Response response;
  PURSUIT_TRY_ASSIGN(*response.mutable_job(), job);
  exchange.call->SetSubject(job->id());
  return exchange.Answer(std::move(response));
}

// Stored fingerprints must match those of later releases, so this never changes.
std::string Fingerprint(const v1::SubmitJobRequest& request) {
  std::string hashes = Sha256Hex(request.problem().SerializeAsString()) +
                       Sha256Hex(request.options().SerializeAsString());
  if (request.has_path()) hashes += "path" + Sha256Hex(request.path().SerializeAsString());
  if (request.has_classify())
    hashes += "classify" + Sha256Hex(request.classify().SerializeAsString());
  return Sha256Hex(hashes);
}

absl::StatusOr<v1::Job> Submit(Exchange& exchange, const v1::SubmitJobRequest& request) {
  Service& service = exchange.service;
  if (service.config().embedded) {
    return absl::FailedPreconditionError(
        "a job would end with this process: submit it to a pursuit-server");
  }
  PURSUIT_TRY(CheckLabel("name", request.name()));
  PURSUIT_TRY(CheckLabel("request_id", request.request_id()));
  NewJob job{.tenant = exchange.tenant};
  job.job.set_name(request.name());
  job.job.set_request_id(request.request_id());
  if (!request.request_id().empty()) {
    // Before the checks, since the job's arrays may be gone by now.
    job.fingerprint = Fingerprint(request);
    PURSUIT_TRY_ASSIGN(const auto repeat, service.store().jobs().FindRepeat(job));
    if (repeat) return *repeat;
  }
  Decoder decoder = exchange.MakeDecoder();
  PURSUIT_TRY_ASSIGN(const Work work, PlanWork(decoder, request, service.config()));
  job.memory_bytes = work.memory_bytes + exchange.held_bytes;
  PURSUIT_TRY(service.scheduler().CheckFits(job.memory_bytes));
  job.job.MergeFrom(work.label);
  job.request = Bytes::Own(request.SerializeAsString());
  job.arrays = decoder.uploads();
  return service.store().jobs().CreateJob(job);
}

}  // namespace

absl::Status HandleSubmitJob(Exchange& exchange, const v1::SubmitJobRequest& request) {
  const absl::StatusOr<v1::Job> job = Submit(exchange, request);
  if (job.ok()) exchange.service.jobs().Wake();
  return AnswerWithJob<v1::SubmitJobResponse>(exchange, job);
}

absl::Status HandleGetJob(Exchange& exchange, const v1::GetJobRequest& request) {
  JobStore& store = exchange.service.store().jobs();
  PURSUIT_TRY_ASSIGN(v1::Job job, store.GetJob(exchange.tenant, request.id()));
  PURSUIT_TRY(AddPlaceInQueue(store, exchange.tenant, exchange.service.config(), job));
  return AnswerWithJob<v1::GetJobResponse>(exchange, job);
}

absl::Status HandleListJobs(Exchange& exchange, const v1::ListJobsRequest& request) {
  if (request.page_size() < 0) {
    return Invalid("page_size is ", request.page_size(), ", but must not be negative");
  }
  PURSUIT_TRY(CheckLabel("name_contains", request.name_contains()));
  v1::ListJobsRequest bounded = request;
  bounded.set_page_size(request.page_size() == 0 ? 100 : std::min(request.page_size(), 1000));
  PURSUIT_TRY_ASSIGN(v1::ListJobsResponse page,
                     exchange.service.store().jobs().ListJobs(exchange.tenant, bounded));
  return exchange.Answer(std::move(page));
}

absl::Status HandleCancelJob(Exchange& exchange, const v1::CancelJobRequest& request) {
  Service& service = exchange.service;
  JobStore& store = service.store().jobs();
  PURSUIT_TRY_ASSIGN(const v1::Job before, store.GetJob(exchange.tenant, request.id()));
  PURSUIT_TRY_ASSIGN(const v1::Job job, store.CancelJob(exchange.tenant, request.id()));
  service.jobs().Cancel(job.id());
  // A job that was running is announced by its worker.
  if (!HasEnded(before) && job.state() == v1::JOB_STATE_CANCELLED) {
    service.jobs().Announce(job, exchange.tenant);
  }
  return AnswerWithJob<v1::CancelJobResponse>(exchange, job);
}

absl::Status HandleDeleteJob(Exchange& exchange, const v1::DeleteJobRequest& request) {
  Service& service = exchange.service;
  PURSUIT_TRY(service.store().jobs().DeleteJob(exchange.tenant, request.id()));
  service.jobs().Cancel(request.id());
  service.watchers().Changed(request.id());
  exchange.call->SetSubject(request.id());
  return exchange.Answer(v1::DeleteJobResponse());
}

}  // namespace pursuit::server
