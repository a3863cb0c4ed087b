#include "server/rpc/exchange.h"

#include <utility>

#include "server/convert/problem.h"
#include "server/jobs/guarded.h"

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

void Exchange::ReadNext(std::function<absl::Status(const std::optional<Payload>&)> take) const {
  call->Read(
      [&service = service, call = call, take = std::move(take)](std::optional<Payload> next) {
        service.bulk_threads().Post([&service, call, take, next = std::move(next)] {
          FailOnError(*call, service.config(), [&] { return take(next); });
        });
      });
}

void FailOnError(Call& call, const Config& config, const std::function<absl::Status()>& step) {
  const absl::Status status = Guarded(step);
  if (!status.ok()) call.Fail(NameLimitFlags(status, config));
}

absl::Status ParsePayload(const Payload& payload, Message& request) {
  if (payload.parse(request)) return absl::OkStatus();
  return Invalid("the request is not a valid ", request.GetTypeName(),
                 ": it is damaged, has text that is not UTF-8, or has an operator tree far past "
                 "the greatest depth, ",
                 kMostTreeDepth);
}

}  // namespace pursuit::server
