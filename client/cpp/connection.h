// The client's own use of gRPC. Not for callers of the library.

#ifndef PURSUIT_CLIENT_CPP_CONNECTION_H_
#define PURSUIT_CLIENT_CPP_CONNECTION_H_

#include <grpcpp/channel.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>

#include "client/cpp/client.h"
#include "pursuit/v1/service.grpc.pb.h"

namespace pursuit::client {

using Stub = v1::PursuitService::Stub;

// The size of each piece of an array that is sent.
inline constexpr size_t kChunkBytes = 1 << 20;

class Connection {
 public:
  static absl::StatusOr<std::shared_ptr<Connection>> Open(const ConnectOptions& options);

  Connection(const std::shared_ptr<grpc::Channel>& channel, ConnectOptions options)
      : channel_(channel), stub_(channel), options_(std::move(options)) {}

  Stub& stub() { return stub_; }
  bool embedded() const { return options_.address.empty(); }

  // A context that carries the token.
  std::unique_ptr<grpc::ClientContext> NewContext() const;

  // Converts the end of a call, and says more about a server that cannot be reached.
  absl::Status Finish(const grpc::Status& status);

  // Repeats `attempt` while the server is lost, for the time that the options allow. Whenever the
  // server answers, that time starts again. It is a few seconds at most for a server that has never
  // answered, and if `briefly`.
  absl::Status Retry(const std::function<absl::Status()>& attempt,
                     const std::atomic<bool>* stop = nullptr, bool briefly = false);

  // One attempt at a call with one response.
  template <class Request, class Response>
  absl::Status Call(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
                    const Request& request, Response& response) {
    const auto context = NewContext();
    context->set_deadline(std::chrono::system_clock::now() + kCallTimeout);
    return Finish((stub_.*method)(context.get(), request, &response));
  }

  // As Call, with retries. `pick` takes the result from the response.
  template <class Request, class Response, class Pick>
  auto Fetch(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
             const Request& request, Pick pick)
      -> absl::StatusOr<std::decay_t<std::invoke_result_t<Pick, Response&>>> {
    Response response;
    absl::Status status = Retry([&] { return Call(method, request, response); });
    if (!status.ok()) return status;
    return std::invoke(pick, response);
  }

  // One attempt at a call with a stream of responses. An error from `handle` ends it.
  template <class Request, class Response, class Handle>
  absl::Status Stream(std::unique_ptr<grpc::ClientReader<Response>> (Stub::*method)(
                          grpc::ClientContext*, const Request&),
                      grpc::ClientContext& context, const Request& request, Handle handle) {
    const auto reader = (stub_.*method)(&context, request);
    absl::Status handled;
    for (Response response; handled.ok() && reader->Read(&response);) {
      ++answers_;
      handled = handle(response);
    }
    if (!handled.ok()) context.TryCancel();
    handled.Update(Finish(reader->Finish()));
    return handled;
  }

  // For work that lives and dies with its call: as Stream, with brief retries until a response
  // comes.
  template <class Request, class Response, class Handle>
  absl::Status StreamOnce(std::unique_ptr<grpc::ClientReader<Response>> (Stub::*method)(
                              grpc::ClientContext*, const Request&),
                          const Request& request, Handle handle, const std::atomic<bool>* stop) {
    bool begun = false;
    absl::Status ended;
    const auto attempt = [&] {
      ended = Stream(method, *NewContext(), request, [&](Response& response) {
        begun = true;
        return handle(response);
      });
      return begun ? absl::OkStatus() : ended;
    };
    const absl::Status reached = Retry(attempt, stop, /*briefly=*/true);
    return begun ? ended : reached;
  }

  // As Stream, with retries, for a call that sends one `result` and then its chunks.
  template <class Request, class Response>
  auto FetchResult(std::unique_ptr<grpc::ClientReader<Response>> (Stub::*method)(
                       grpc::ClientContext*, const Request&),
                   const Request& request)
      -> absl::StatusOr<std::decay_t<decltype(Response().result())>> {
    Response whole;
    const auto handle = [&whole](Response& response) {
      if (response.has_chunk()) return AppendChunk(response.chunk(), *whole.mutable_result());
      if (response.has_result()) whole.Swap(&response);
      return absl::OkStatus();
    };
    absl::Status status = Retry([&] { return Stream(method, *NewContext(), request, handle); });
    status.Update(whole.has_result() ? FinishArrays(*whole.mutable_result())
                                     : absl::DataLossError("the server sent no result"));
    if (!status.ok()) return status;
    return std::move(*whole.mutable_result());
  }

 private:
  // Far above what checking and storing the largest request takes.
  static constexpr std::chrono::minutes kCallTimeout{5};

  const std::shared_ptr<grpc::Channel> channel_;
  Stub stub_;
  const ConnectOptions options_;
  std::atomic<std::int64_t> answers_ = 0;
};

}  // namespace pursuit::client

#endif  // PURSUIT_CLIENT_CPP_CONNECTION_H_
