// The calls that can take the caller's own operator. Not for callers of the library.

#ifndef PURSUIT_CLIENT_CPP_CALLER_H_
#define PURSUIT_CLIENT_CPP_CALLER_H_

#include <functional>
#include <memory>

#include "client/cpp/connection.h"

namespace pursuit::client {

// A plain call, and the fields that carry its messages on RunWithCaller.
template <class Request, class Response>
struct Work {
  std::unique_ptr<grpc::ClientReader<Response>> (Stub::*method)(grpc::ClientContext*,
                                                                const Request&);
  Request* (v1::RunWithCallerRequest::*request)();
  Response* (v1::RunWithCallerResponse::*response)();
};

inline constexpr Work<v1::SolveRequest, v1::SolveResponse> kSolve = {
    &Stub::Solve, &v1::RunWithCallerRequest::mutable_solve,
    &v1::RunWithCallerResponse::mutable_solve};
inline constexpr Work<v1::SolvePathRequest, v1::SolvePathResponse> kSolvePath = {
    &Stub::SolvePath, &v1::RunWithCallerRequest::mutable_path,
    &v1::RunWithCallerResponse::mutable_path};
inline constexpr Work<v1::ApplyRequest, v1::ApplyResponse> kApply = {
    &Stub::Apply, &v1::RunWithCallerRequest::mutable_apply,
    &v1::RunWithCallerResponse::mutable_apply};

// One attempt at the two-way call. `handle` gets every response, once `multiply` has dealt with it.
absl::Status RunWithCaller(Connection& connection, const v1::RunWithCallerRequest& first,
                           const Multiplier& multiply,
                           const std::function<absl::Status(v1::RunWithCallerResponse&)>& handle);

// As Connection::StreamOnce, but on RunWithCaller if there is a `multiply`. `handle` may then get
// responses that hold nothing.
template <class Request, class Response, class Handle>
absl::Status StreamWork(Connection& connection, const Work<Request, Response>& work,
                        const Multiplier& multiply, const Request& request, Handle handle,
                        const std::atomic<bool>* stop = nullptr) {
  if (!multiply) return connection.StreamOnce(work.method, request, handle, stop);
  v1::RunWithCallerRequest first;
  *(first.*work.request)() = request;
  return RunWithCaller(connection, first, multiply, [&](v1::RunWithCallerResponse& envelope) {
    Response& response = *(envelope.*work.response)();
    if constexpr (requires { response.solve_id(); }) response.set_solve_id(envelope.solve_id());
    return handle(response);
  });
}

}  // namespace pursuit::client

#endif  // PURSUIT_CLIENT_CPP_CALLER_H_
