#include "server/grpc_call.h"

#include <grpcpp/impl/codegen/proto_utils.h>

namespace pursuit::server {
namespace {

using Route = RawService::Route;
using Serializer = grpc::SerializationTraits<Message>;

Payload ToPayload(grpc::ByteBuffer& buffer) {
  auto owned = std::make_shared<grpc::ByteBuffer>();
  owned->Swap(&buffer);
  return {static_cast<Index>(owned->Length()), [owned](Message& message) {
            return Serializer::Deserialize(owned.get(), &message).ok();
          }};
}

class GrpcCall final : public Call {
 public:
  GrpcCall(Gate& gate, const Route& route) : gate_(gate), route_(route), stream_(&context_) {}

  static void Await(Gate& gate, const Route& route) {
    ++gate.unended_calls;
    const auto call = std::make_shared<GrpcCall>(gate, route);
    Completion* done = call->Then([](GrpcCall& self, bool) { self.Done(); });
    call->context_.AsyncNotifyWhenDone(done);
    Completion* arrived = call->Then([done](GrpcCall& self, bool ok) {
      if (ok) return self.Arrived();
      // The server is shutting down, and a call that never began is never done.
      delete done;
      --self.gate_.unended_calls;
    });
    route.service->Request(route, &call->context_, &call->incoming_, &call->stream_,
                           gate.queue.get(), arrived);
  }

 private:
  template <typename Step>
  Completion* Then(Step step) {
    return new Completion([self = std::static_pointer_cast<GrpcCall>(shared_from_this()),
                           step](bool ok) { step(*self, ok); });
  }

  void Arrived() {
    Arrival arrival{.peer = context_.peer()};
    const auto& metadata = context_.client_metadata();
    if (const auto found = metadata.find("authorization"); found != metadata.end()) {
      arrival.authorization = {found->second.data(), found->second.size()};
    }
    if (!route_.client_streaming) arrival.request = ToPayload(incoming_);
    route_.serve(shared_from_this(), std::move(arrival));
    Await(gate_, route_);
    Settle();
  }

  void Done() {
    const bool late = std::chrono::system_clock::now() >= context_.deadline();
    Ended(late ? absl::DeadlineExceededError("") : absl::CancelledError(""));
    Settle();
  }

  // Arrived and Done come in either order, on the gate's thread.
  void Settle() {
    if (std::exchange(half_settled_, true)) --gate_.unended_calls;
  }

  void StartWrite(const Message& message, bool last) override {
    grpc::ByteBuffer buffer;
    bool own = false;
    if (!Serializer::Serialize(message, &buffer, &own).ok()) return Abort();
    Completion* written = Then([](GrpcCall& self, bool ok) { self.Written(ok); });
    if (last) {
      stream_.WriteAndFinish(buffer, {}, grpc::Status::OK, written);
    } else {
      stream_.Write(buffer, written);
    }
  }

  void StartFinish(const absl::Status& status) override {
    // The message travels in a header, where clients allow 8 KiB and a byte may take three.
    constexpr std::size_t kLongest = 2000;
    stream_.Finish({static_cast<grpc::StatusCode>(status.code()),
                    std::string(status.message().substr(0, kLongest))},
                   Then([](GrpcCall&, bool) {}));
  }

  void StartRead() override {
    stream_.Read(&incoming_, Then([](GrpcCall& self, bool ok) {
      self.Received(ok ? std::optional(ToPayload(self.incoming_)) : std::nullopt);
    }));
  }

  void Abort() override { context_.TryCancel(); }

  Gate& gate_;
  const Route& route_;
  grpc::ServerContext context_;
  RawStream stream_;
  grpc::ByteBuffer incoming_;
  bool half_settled_ = false;
};

}  // namespace

void AwaitCalls(Gate& gate, const Route& route) { GrpcCall::Await(gate, route); }

void Poll(Gate& gate) {
  void* tag = nullptr;
  for (bool ok = false; gate.queue->Next(&tag, &ok);) {
    (*std::unique_ptr<Completion>(static_cast<Completion*>(tag)))(ok);
  }
}

}  // namespace pursuit::server
