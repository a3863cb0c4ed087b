#ifndef PURSUIT_SERVER_RPC_EXCHANGE_H_
#define PURSUIT_SERVER_RPC_EXCHANGE_H_

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "server/convert/decoder.h"
#include "server/rpc/call.h"
#include "server/rpc/service.h"

namespace pursuit::server {

// A call that has been let in, as its handler gets it. Copy what must outlive the handler.
struct Exchange {
  // A decoder for the request, whose copies count against the memory limit.
  Decoder MakeDecoder();
  // Counts memory that the request holds before it has a worker.
  absl::Status Hold(Index bytes);
  // For a stream of requests. `take` gets the next one, or nothing at the end, on a thread that it
  // may block. Its error ends the call.
  void ReadNext(std::function<absl::Status(const std::optional<Payload>&)> take) const;

  template <typename Response>
  absl::Status Answer(Response response) const {
    call->Finish(Only(std::move(response)));
    return absl::OkStatus();
  }

  Service& service;
  const Method& method;
  CallPtr call;
  std::string tenant;
  // Null for a stream of requests.
  std::shared_ptr<const Message> request;
  std::vector<Reservation> held;
  Index held_bytes = 0;
  // Set on the call that can ask its caller for products.
  Decoder::AskCaller ask_caller;
  // The type of the handler's responses, if the call wraps them in its own.
  const Message* wrapped = nullptr;
  // The arrays that came before the request, if any.
  std::shared_ptr<Loans> attachments;
};

// Runs a step of a handler, and ends the call if it returns an error or throws.
void FailOnError(Call& call, const Config& config, const std::function<absl::Status()>& step);

absl::Status ParsePayload(const Payload& payload, Message& request);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_RPC_EXCHANGE_H_
