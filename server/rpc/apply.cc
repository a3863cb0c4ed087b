#include "core/solve.h"
#include "server/convert/problem.h"
#include "server/rpc/handlers.h"
#include "server/rpc/reply.h"
#include "server/rpc/run.h"

namespace pursuit::server {

absl::Status HandleApply(Exchange& exchange, const v1::ApplyRequest& request) {
  Decoder decoder = exchange.MakeDecoder();
  OperatorSpec op = DecodeOperator(decoder, request.operator_(), exchange.service.config());
  const Array input = decoder.Values("input", request.input());
  const bool adjoint = request.adjoint();
  PURSUIT_TRY(decoder.status());
  PURSUIT_TRY(ValidateApply(op, input, adjoint, LimitsOf(exchange.service.config())));
  const Index memory_bytes = EstimateApplyMemory(op, input, adjoint);

  auto body = [op = std::move(op), input, adjoint](Run& run) -> absl::StatusOr<Messages> {
    PURSUIT_TRY_ASSIGN(const Array output, Apply(op, input, adjoint, run.context()));
    Reply<v1::ApplyResponse> reply;
    reply.Attach("output", output, *reply.head().mutable_output());
    return reply.Take();
  };
  return Run::Start(exchange, memory_bytes, std::move(body));
}

}  // namespace pursuit::server
