// Responses with arrays of any size, in messages that a stock client can receive.

#ifndef PURSUIT_SERVER_RPC_REPLY_H_
#define PURSUIT_SERVER_RPC_REPLY_H_

#include <algorithm>
#include <deque>
#include <memory>
#include <string>
#include <utility>

#include "server/base/config.h"
#include "server/convert/parts.h"
#include "server/convert/solution.h"
#include "server/rpc/call.h"

namespace pursuit::server {

inline constexpr Index kChunkBytes = kMiB;

// One response and the chunks that follow it. Response needs a field `chunk`.
template <typename Response>
class Reply {
 public:
  Response& head() { return *state_->head; }

  // Puts an array into `target`, a field of head() called `field`: whole while the message has
  // room, and otherwise as chunks.
  void Attach(const std::string& field, const Array& array, v1::Array& target) {
    Attach(field, EncodeHeader(array, target), target);
  }

  // Likewise, for a `target` that has its type and shape.
  void Attach(const std::string& field, Bytes bytes, v1::Array& target) {
    bytes_ += std::ssize(bytes.view);
    if (std::ssize(bytes.view) <= room_) {
      room_ -= std::ssize(bytes.view);
      target.set_data(bytes.view.data(), bytes.view.size());
      return;
    }
    target.set_chunked(true);
    Then([field, bytes = std::move(bytes), offset = Index{0}]() mutable -> MessagePtr {
      if (offset == std::ssize(bytes.view)) return nullptr;
      const std::string_view piece = bytes.view.substr(offset, kChunkBytes);
      auto response = std::make_unique<Response>();
      v1::Chunk& chunk = *response->mutable_chunk();
      chunk.set_field(field);
      chunk.set_offset(std::exchange(offset, offset + std::ssize(piece)));
      chunk.set_data(piece.data(), piece.size());
      return response;
    });
  }

  // Adds messages to follow the head, which hold `bytes` until they are sent.
  void Then(std::function<MessagePtr()> next, Index bytes = 0) {
    state_->rest.push_back(std::move(next));
    bytes_ += bytes;
  }

  // Call it once.
  Messages Take() {
    return {[state = state_]() -> MessagePtr {
              if (state->head != nullptr) return std::move(state->head);
              for (; !state->rest.empty(); state->rest.pop_front()) {
                if (MessagePtr message = state->rest.front()()) return message;
              }
              return nullptr;
            },
            bytes_};
  }

 private:
  struct State {
    std::unique_ptr<Response> head = std::make_unique<Response>();
    std::deque<std::function<MessagePtr()>> rest;
  };

  std::shared_ptr<State> state_ = std::make_shared<State>();
  Index room_ = kChunkBytes;
  Index bytes_ = 0;
};

// A solution's messages. Response needs the fields `result`, `outcomes` and `chunk`.
template <typename Response>
Messages ResultMessages(Solution solution) {
  constexpr Index kOutcomesInMessage = 4096;
  Reply<Response> reply;
  v1::Result& result = *reply.head().mutable_result();
  result = EncodeSummary(solution);

  const Index count = std::ssize(solution.outcomes);
  auto fill = [outcomes = std::move(solution.outcomes), sent = Index{0}](auto& message) mutable {
    const Index end = std::min(std::ssize(outcomes), sent + kOutcomesInMessage);
    for (; sent < end; ++sent) *message.add_outcomes() = Encode(outcomes[sent]);
    return message.outcomes_size() > 0;
  };
  fill(result);
  if (count > kOutcomesInMessage) {
    reply.Then(
        [fill = std::move(fill)]() mutable -> MessagePtr {
          auto response = std::make_unique<Response>();
          return fill(*response->mutable_outcomes()) ? std::move(response) : nullptr;
        },
        count* Index{sizeof(Outcome)});
  }
  for (const auto& [name, member, field] : kSolutionArrays) {
    if ((solution.*member).present()) reply.Attach(name, solution.*member, *(result.*field)());
  }
  return reply.Take();
}

// A part's messages. Response needs the field `chunk`, and one of the part's type.
template <typename Response>
Messages PartMessages(const Part& part) {
  Reply<Response> reply;
  const Message& body = part.body();
  int place = 0;
  while (Response::descriptor()->field(place)->message_type() != body.GetDescriptor()) ++place;
  Message& copy = *Response::GetReflection()->MutableMessage(&reply.head(),
                                                             Response::descriptor()->field(place));
  copy.CopyFrom(body);
  auto bytes = part.arrays.begin();
  for (const auto* field : part.ArrayFields()) {
    reply.Attach(field->name(), *bytes++,
                 static_cast<v1::Array&>(*copy.GetReflection()->MutableMessage(&copy, field)));
  }
  return reply.Take();
}

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_RPC_REPLY_H_
