// RunWithCaller hands its first message to the handler of the plain call, and wraps what that
// sends.

#include <utility>

#include "server/jobs/guarded.h"
#include "server/rpc/caller_link.h"
#include "server/rpc/handlers.h"

namespace pursuit::server {
namespace {

using Envelope = v1::RunWithCallerResponse;

template <typename Request, typename Response>
absl::Status Delegate(Exchange& exchange, absl::Status (*handle)(Exchange&, const Request&),
                      const Request& request, Response* (Envelope::*field)()) {
  PURSUIT_TRY(Inspect(request).status());
  exchange.call->SetEnvelope([field](MessagePtr message) -> MessagePtr {
    auto* response = dynamic_cast<Response*>(message.get());
    if (response == nullptr) return message;
    auto envelope = std::make_unique<Envelope>();
    (*envelope.*field)()->Swap(response);
    return envelope;
  });
  exchange.ask_caller =
      std::bind_front(&CallerLink::Multiply, std::make_shared<CallerLink>(exchange));
  return handle(exchange, request);
}

absl::Status Begin(Exchange& exchange, const std::optional<Payload>& payload) {
  const auto first = std::make_shared<v1::RunWithCallerRequest>();
  if (payload) {
    PURSUIT_TRY(exchange.Hold(payload->bytes));
    PURSUIT_TRY(ParsePayload(*payload, *first));
  }
  exchange.request = first;
  if (first->has_solve()) {
    return Delegate(exchange, HandleSolve, first->solve(), &Envelope::mutable_solve);
  }
  if (first->has_path()) {
    return Delegate(exchange, HandleSolvePath, first->path(), &Envelope::mutable_path);
  }
  if (first->has_apply()) {
    return Delegate(exchange, HandleApply, first->apply(), &Envelope::mutable_apply);
  }
  return Invalid("the first message asks for no work, but must hold solve, path or apply");
}

}  // namespace

absl::Status HandleRunWithCaller(Exchange& exchange) {
  exchange.call->Read([kept = std::make_shared<Exchange>(exchange)](std::optional<Payload> first) {
    kept->service.bulk_threads().Post([kept, first = std::move(first)] {
      const absl::Status status = Guarded([&] { return Begin(*kept, first); });
      if (!status.ok()) kept->call->Fail(status);
    });
  });
  return absl::OkStatus();
}

}  // namespace pursuit::server
