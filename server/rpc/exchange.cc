#include "server/rpc/exchange.h"

namespace pursuit::server {

Decoder Exchange::MakeDecoder() {
  return {request,    service.store().arrays(),
          tenant,     [this](Index bytes) { return Hold(bytes); },
          ask_caller, attachments != nullptr ? attachments.get() : &service.loans()};
}

absl::Status Exchange::Hold(Index bytes) {
  PURSUIT_TRY_ASSIGN(Reservation reservation, service.scheduler().HoldRequest(bytes, held_bytes));
  if (reservation != nullptr) held.push_back(std::move(reservation));
  held_bytes += bytes;
  return absl::OkStatus();
}

absl::Status ParsePayload(const Payload& payload, Message& request) {
  if (payload.parse(request)) return absl::OkStatus();
  return Invalid("the request is not a valid ", request.GetTypeName(),
                 ": it is damaged, has text that is not UTF-8, or has an operator tree far past "
                 "the greatest depth, ",
                 kMostTreeDepth);
}

}  // namespace pursuit::server
