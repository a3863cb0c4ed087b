#include "client/cpp/client.h"

#include <random>

#include "absl/strings/str_cat.h"
#include "client/cpp/caller.h"
#include "client/cpp/connection.h"
#include "client/cpp/job_parts.h"
#include "client/cpp/stop_watcher.h"

namespace pursuit::client {
namespace {

// An upload is read without a copy, and the server caches what it computes from one. A request has
// room for a dozen arrays of this size.
constexpr size_t kMaxInlineBytes = 256 << 10;

// Handles the events that Solve and WatchJob have in common.
template <class Response>
absl::Status Collect(Response& response, const Observer& observer,
                     std::optional<v1::Result>& result) {
  if (response.has_progress() && observer.on_progress) observer.on_progress(response.progress());
  if (response.has_waiting() && observer.on_waiting) observer.on_waiting(response.waiting());
  if (response.has_result()) result = std::move(*response.mutable_result());
  if (!response.has_outcomes() && !response.has_chunk()) return absl::OkStatus();
  if (!result) return absl::DataLossError("the server sent a part of a result before the result");
  result->mutable_outcomes()->MergeFrom(response.outcomes().outcomes());
  return response.has_chunk() ? AppendChunk(response.chunk(), *result) : absl::OkStatus();
}

// Sends the array from `offset` on, in one call.
absl::Status UploadFrom(Connection& connection, const ArrayView& array, const std::string& name,
                        size_t offset, const TransferCallback& report, v1::ArrayInfo& info) {
  const auto context = connection.NewContext();
  v1::UploadArrayResponse response;
  const auto writer = connection.stub().UploadArray(context.get(), &response);
  v1::UploadArrayRequest piece;
  piece.set_name(name);
  piece.set_type(array.type);
  piece.mutable_shape()->Assign(array.shape.begin(), array.shape.end());
  do {
    const std::string_view bytes = array.bytes.substr(offset, kChunkBytes);
    piece.set_offset(offset);
    piece.set_data(bytes.data(), bytes.size());
    if (!writer->Write(piece)) break;
    piece.Clear();
    offset += bytes.size();
    if (report) report(offset, std::ssize(array.bytes));
  } while (offset < array.bytes.size());
  writer->WritesDone();
  absl::Status status = connection.Finish(writer->Finish());
  info = response.array();
  if (status.ok() && !info.complete()) {
    return absl::InvalidArgumentError("the array has fewer entries than its shape gives");
  }
  return status;
}

template <class Request>
Request WithId(const std::string& id) {
  Request request;
  request.set_id(id);
  return request;
}

template <class Request>
Request WithName(const std::string& name) {
  Request request;
  request.set_name(name);
  return request;
}

}  // namespace

absl::StatusOr<Client> Client::Connect(const ConnectOptions& options) {
  auto connection = Connection::Open(options);
  if (!connection.ok()) return connection.status();
  return Client(*std::move(connection));
}

Client Client::Embedded(const std::shared_ptr<grpc::Channel>& channel) {
  return Client(std::make_shared<Connection>(channel, ConnectOptions{}));
}

Client Client::WithCaller(Multiplier multiply) const {
  Client copy = *this;
  copy.multiply_ = std::move(multiply);
  return copy;
}

absl::StatusOr<v1::GetServerInfoResponse> Client::Info() const {
  return connection_->Fetch(&Stub::GetServerInfo, v1::GetServerInfoRequest(), std::identity());
}

absl::StatusOr<v1::Result> Client::Solve(const v1::SolveRequest& request,
                                         const Observer& observer) const {
  SolveStopper stopper(*connection_, observer.stop);
  std::optional<v1::Result> result;
  absl::Status status = StreamWork(
      *connection_, kSolve, multiply_, request,
      [&](v1::SolveResponse& response) {
        stopper.Learn(response.solve_id());
        return Collect(response, observer, result);
      },
      observer.stop);
  status.Update(result ? FinishArrays(*result) : absl::DataLossError("the server sent no result"));
  if (!status.ok()) return status;
  return *std::move(result);
}

absl::StatusOr<v1::Array> Client::Apply(const v1::ApplyRequest& request) const {
  v1::ApplyResponse whole;
  const auto attempt = [&] {
    return StreamWork(*connection_, kApply, multiply_, request, [&](v1::ApplyResponse& response) {
      if (response.has_chunk()) return AppendChunk(response.chunk(), whole);
      if (response.has_output()) whole.Swap(&response);
      return absl::OkStatus();
    });
  };
  // With `multiply_` there is no retry, since its own error could be taken for a lost server.
  absl::Status status = multiply_ ? attempt() : connection_->Retry(attempt);
  status.Update(whole.has_output() ? FinishArrays(whole)
                                   : absl::DataLossError("the server sent no product"));
  if (!status.ok()) return status;
  return std::move(*whole.mutable_output());
}

absl::StatusOr<v1::CoilMaps> Client::EstimateCoils(const v1::EstimateCoilsRequest& request) const {
  return connection_->FetchResult(&Stub::EstimateCoils, request);
}

absl::StatusOr<v1::Array> Client::Send(const ArrayView& array,
                                       const TransferCallback& report) const {
  if (array.bytes.size() <= kMaxInlineBytes) return Inline(array);
  const absl::StatusOr<v1::ArrayInfo> info = Upload(array, report);
  if (!info.ok()) return info.status();
  v1::Array reference;
  reference.set_upload(info->name());
  return reference;
}

absl::StatusOr<v1::ArrayInfo> Client::Upload(const ArrayView& array,
                                             const TransferCallback& report) const {
  // An embedded service starts empty and is never lost, so a name would only cost a second hash.
  const std::string name = connection_->embedded() ? "" : NameOf(array);
  v1::ArrayInfo info;
  absl::Status status = connection_->Retry([&] {
    v1::GetArrayResponse known;
    if (!name.empty()) {
      absl::Status found =
          connection_->Call(&Stub::GetArray, WithName<v1::GetArrayRequest>(name), known);
      if (!found.ok() && !absl::IsNotFound(found)) return found;
    }
    // For an array that is stored this sends no bytes, but renews its time to live.
    const size_t offset = std::min<size_t>(known.array().received_bytes(), array.bytes.size());
    const absl::Status sent = UploadFrom(*connection_, array, name, offset, report, info);
    // Another call is sending the same array, perhaps this client's last one.
    return absl::IsAborted(sent) ? absl::UnavailableError(sent.message()) : sent;
  });
  if (!status.ok()) return status;
  return info;
}

absl::StatusOr<v1::Array> Client::Download(const std::string& name) const {
  auto request = WithName<v1::DownloadArrayRequest>(name);
  v1::Array array;
  absl::Status status = connection_->Retry([&] {
    request.set_offset(std::ssize(array.data()));
    return connection_->Stream(&Stub::DownloadArray, *connection_->NewContext(), request,
                               [&](const v1::DownloadArrayResponse& piece) {
                                 if (piece.has_array()) {
                                   array.set_type(piece.array().type());
                                   *array.mutable_shape() = piece.array().shape();
                                   array.mutable_data()->reserve(piece.array().size_bytes());
                                 }
                                 array.mutable_data()->append(piece.data());
                                 return absl::OkStatus();
                               });
  });
  if (!status.ok()) return status;
  if (NameOf({array.type(), {array.shape().begin(), array.shape().end()}, array.data()}) != name) {
    return absl::DataLossError("the bytes that came do not match the array's name");
  }
  return array;
}

absl::Status Client::DeleteArray(const std::string& name) const {
  return connection_
      ->Fetch(&Stub::DeleteArray, WithName<v1::DeleteArrayRequest>(name), std::identity())
      .status();
}

absl::StatusOr<v1::Job> Client::Submit(v1::SubmitJobRequest request) const {
  if (request.request_id().empty()) {
    std::random_device random;
    for (int i = 0; i < 4; ++i) {
      absl::StrAppend(request.mutable_request_id(), absl::Hex(random(), absl::kZeroPad8));
    }
  }
  return connection_->Fetch(&Stub::SubmitJob, request, &v1::SubmitJobResponse::job);
}

absl::StatusOr<v1::Job> Client::GetJob(const std::string& id) const {
  return connection_->Fetch(&Stub::GetJob, WithId<v1::GetJobRequest>(id), &v1::GetJobResponse::job);
}

absl::StatusOr<std::vector<v1::Job>> Client::ListJobs(v1::ListJobsRequest request,
                                                      size_t limit) const {
  std::vector<v1::Job> jobs;
  while (jobs.size() < limit) {
    request.set_page_size(static_cast<int>(std::min<size_t>(limit - jobs.size(), 1000)));
    const auto page = connection_->Fetch(&Stub::ListJobs, request, std::identity());
    if (!page.ok()) return page.status();
    jobs.insert(jobs.end(), page->jobs().begin(), page->jobs().end());
    if (page->next_page_token().empty()) break;
    request.set_page_token(page->next_page_token());
  }
  return jobs;
}

absl::StatusOr<EndedJob> Client::Watch(v1::WatchJobRequest request, const Observer& observer,
                                       JobParts* parts) const {
  EndedJob ended;
  JobParts collected;
  const auto handle = [&](v1::WatchJobResponse& response) {
    if (response.has_job()) {
      const bool changed = response.job().state() != ended.job.state();
      ended.job = response.job();
      if (changed && observer.on_job) observer.on_job(ended.job);
    }
    if (response.has_progress()) {
      request.set_from_iteration(response.progress().stats().iteration() + 1);
    }
    if (response.has_parts_done() && observer.on_parts_done)
      observer.on_parts_done(response.parts_done());
    const absl::StatusOr<bool> taken = CollectPart(response, collected);
    if (!taken.ok() || *taken) return taken.status();
    return Collect(response, observer, ended.result);
  };
  const auto attempt = [&] {
    const auto context = connection_->NewContext();
    const StopWatcher watcher(observer.stop, [&] {
      context->TryCancel();
      return true;
    });
    ended.result.reset();
    collected = {};
    return connection_->Stream(&Stub::WatchJob, *context, request, handle);
  };
  absl::Status status = connection_->Retry(attempt, observer.stop);
  if (ended.result) status.Update(FinishArrays(*ended.result));
  status.Update(FinishParts(collected));
  if (!status.ok()) return status;
  if (parts != nullptr) *parts = std::move(collected);
  return ended;
}

absl::StatusOr<v1::Job> Client::Cancel(const std::string& id) const {
  return connection_->Fetch(&Stub::CancelJob, WithId<v1::CancelJobRequest>(id),
                            &v1::CancelJobResponse::job);
}

absl::Status Client::DeleteJob(const std::string& id) const {
  return connection_->Fetch(&Stub::DeleteJob, WithId<v1::DeleteJobRequest>(id), std::identity())
      .status();
}

}  // namespace pursuit::client
