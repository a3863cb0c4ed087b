#include "server/rpc/health.h"

#include <google/protobuf/wrappers.pb.h>

#include <utility>

namespace pursuit::server {
namespace {

// Each of the protocol's messages has one field, numbered 1, as protobuf's wrappers have.
using Request = google::protobuf::StringValue;
using Response = google::protobuf::Int32Value;

enum ServingStatus { kServing = 1, kNotServing = 2, kServiceUnknown = 3 };

Messages Answer(ServingStatus status) {
  Response response;
  response.set_value(status);
  return Only(std::move(response));
}

// The empty name stands for the whole server.
bool AsksAboutUs(const Payload& payload) {
  Request request;
  return payload.parse(request) &&
         (request.value().empty() || request.value() == "pursuit.v1.PursuitService");
}

}  // namespace

void Health::Check(const CallPtr& call, const Payload& request) {
  if (!AsksAboutUs(request)) return call->Fail(absl::NotFoundError("there is no such service"));
  std::lock_guard lock(mutex_);
  call->Finish(Answer(serving_ ? kServing : kNotServing));
}

void Health::Watch(const CallPtr& call, const Payload& request) {
  if (!AsksAboutUs(request)) return call->Send(Answer(kServiceUnknown));
  {
    std::lock_guard lock(mutex_);
    call->Send(Answer(serving_ ? kServing : kNotServing));
    watches_.insert(call);
  }
  call->OnEnd([this, call](const absl::Status&) {
    std::lock_guard lock(mutex_);
    watches_.erase(call);
  });
}

void Health::Stop() {
  std::lock_guard lock(mutex_);
  if (!std::exchange(serving_, false)) return;
  for (const CallPtr& call : watches_) call->Send(Answer(kNotServing));
}

}  // namespace pursuit::server
