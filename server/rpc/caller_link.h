#ifndef PURSUIT_SERVER_RPC_CALLER_LINK_H_
#define PURSUIT_SERVER_RPC_CALLER_LINK_H_

#include <condition_variable>
#include <memory>
#include <mutex>
#include <optional>

#include "absl/status/statusor.h"
#include "pursuit/v1/caller.pb.h"
#include "server/rpc/exchange.h"

namespace pursuit::server {

// A solver's way to the caller of RunWithCaller: sends it vectors, and waits for their products.
class CallerLink : public std::enable_shared_from_this<CallerLink> {
 public:
  explicit CallerLink(const Exchange& exchange);

  // As Decoder::AskCaller. It blocks until the product has come, the call has ended or the time for
  // one product has passed. After an error, every later call gives that error.
  absl::StatusOr<Array> Multiply(const v1::CallerOperator& op, const Array& vectors, bool adjoint);

 private:
  using Request = v1::RunWithCallerRequest;

  absl::StatusOr<Array> ReceiveProduct(const Shape& due);
  absl::Status ReceiveChunks(const Shape& due, v1::Array& product);
  absl::StatusOr<Request> Receive();

  Service& service_;
  const std::string tenant_;
  const CallPtr call_;

  // The solver thread's own.
  absl::Status status_;
  Clock::time_point asked_;

  std::mutex mutex_;
  std::condition_variable read_ended_;
  bool reading_ = false;
  // Nothing if the stream has ended.
  std::optional<Payload> received_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_RPC_CALLER_LINK_H_
