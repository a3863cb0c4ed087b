// RunWithCaller takes its attachments, hands its work to the handler of the plain call, and wraps
// what that sends.

#include <functional>
#include <utility>

#include "server/convert/operator.h"
#include "server/rpc/attachments.h"
#include "server/rpc/caller_link.h"
#include "server/rpc/handlers.h"
#include "server/rpc/plain_values.h"

namespace pursuit::server {
namespace {

using Envelope = v1::RunWithCallerResponse;

template <typename Request, typename Response>
absl::Status Delegate(Exchange& exchange, absl::Status (*handle)(Exchange&, const Request&),
                      const Request& request, const v1::Operator& op,
                      Response* (Envelope::*field)()) {
  PURSUIT_TRY(Inspect(request).status());
  if (AsksForPlainValues(request)) exchange.call->SetRewrite(ToPlainValues);
  exchange.call->SetEnvelope([field](MessagePtr message) -> MessagePtr {
    auto* response = dynamic_cast<Response*>(message.get());
    if (response == nullptr) return message;
    auto envelope = std::make_unique<Envelope>();
    (*envelope.*field)()->Swap(response);
    return envelope;
  });
  exchange.wrapped = &Response::default_instance();
  if (HasCaller(op)) {
    exchange.ask_caller =
        std::bind_front(&CallerLink::Multiply, std::make_shared<CallerLink>(exchange));
  }
  return handle(exchange, request);
}

// Reads up to the work.
class Opening : public std::enable_shared_from_this<Opening> {
 public:
  explicit Opening(Exchange exchange) : exchange_(std::move(exchange)) {}

  void ReadNext() { exchange_.ReadNext(std::bind_front(&Opening::Take, shared_from_this())); }

 private:
  absl::Status Take(const std::optional<Payload>& payload) {
    if (payload) PURSUIT_TRY(Parse(*payload));
    if (payload && (message_->has_attachment() || message_->has_chunk())) {
      PURSUIT_TRY(message_->has_chunk() ? attachments_.Add(exchange_, message_->chunk())
                                        : attachments_.Begin(exchange_, message_->attachment()));
      ReadNext();
      return absl::OkStatus();
    }
    PURSUIT_TRY(attachments_.CheckWhole());
    if (payload) PURSUIT_TRY(exchange_.Hold(payload->bytes));
    return StartWork();
  }

  // Only parsing tells the work from a chunk, which is counted in another way. So the memory is
  // held here just while the message is parsed.
  absl::Status Parse(const Payload& payload) {
    PURSUIT_TRY_ASSIGN(const Reservation held, exchange_.service.scheduler().HoldRequest(
                                                   payload.bytes, exchange_.held_bytes));
    return ParsePayload(payload, *message_);
  }

  absl::Status StartWork() {
    exchange_.request = message_;
    const v1::RunWithCallerRequest& work = *message_;
    if (work.has_solve()) {
      return Delegate(exchange_, HandleSolve, work.solve(), work.solve().problem().operator_(),
                      &Envelope::mutable_solve);
    }
    if (work.has_path()) {
      return Delegate(exchange_, HandleSolvePath, work.path(), work.path().operator_(),
                      &Envelope::mutable_path);
    }
    if (work.has_apply()) {
      return Delegate(exchange_, HandleApply, work.apply(), work.apply().operator_(),
                      &Envelope::mutable_apply);
    }
    return Invalid(
        "the first message after any attachments asks for no work, but must hold solve, path or "
        "apply");
  }

  Exchange exchange_;
  Attachments attachments_;
  const std::shared_ptr<v1::RunWithCallerRequest> message_ =
      std::make_shared<v1::RunWithCallerRequest>();
};

}  // namespace

absl::Status HandleRunWithCaller(Exchange& exchange) {
  std::make_shared<Opening>(exchange)->ReadNext();
  return absl::OkStatus();
}

}  // namespace pursuit::server
