#ifndef PURSUIT_SERVER_RPC_CALL_H_
#define PURSUIT_SERVER_RPC_CALL_H_

#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/api/array.h"
#include "google/protobuf/message.h"
#include "server/base/threads.h"

namespace pursuit::server {

using Message = google::protobuf::Message;
using MessagePtr = std::unique_ptr<Message>;

// Responses that are made one by one, as the reader takes them.
struct Messages {
  // Gives null after the last.
  std::function<MessagePtr()> next;
  // The memory that they hold until then.
  Index bytes = 0;
};

Messages Only(MessagePtr message);

template <typename Response>
Messages Only(Response response) {
  return Only(MessagePtr(std::make_unique<Response>(std::move(response))));
}

// A request message that has not been parsed yet.
struct Payload {
  Index bytes = 0;
  std::function<bool(Message&)> parse;
};

// One call, of any shape, as handlers see it. A subclass carries it over some transport. Everything
// is safe to call from any thread, never blocks, and does nothing once the call has ended.
class Call : public std::enable_shared_from_this<Call> {
 public:
  virtual ~Call() = default;

  void Send(Messages messages);
  // For progress: if the reader falls behind, the oldest such messages are dropped.
  void Offer(MessagePtr message);
  // Ends the call with OK after what was sent and `last`.
  void Finish(Messages last = {});
  // Ends the call with an error, and drops what was not sent yet.
  void Fail(const absl::Status& error);

  // Merges `fields` into the first response, to save a message. FlushPreface sends them alone if
  // there has been no response yet.
  void SetPreface(MessagePtr fields);
  void FlushPreface();
  // Passes every later response through `wrap`, for a method that carries another's messages.
  void SetEnvelope(std::function<MessagePtr(MessagePtr)> wrap);

  // Passes each response through `rewrite` as it is sent.
  void SetRewrite(void (*rewrite)(Message&));

  // For a stream of requests. `receive` gets the next one, or nothing at the end, on a thread that
  // it must not block.
  void Read(std::function<void(std::optional<Payload>)> receive);

  // Runs once the call is over, finished or cancelled, with the status that it came to.
  void OnEnd(std::function<void(const absl::Status&)> action);
  bool ended() const;
  // Whether earlier responses are still waiting for the reader.
  bool congested() const;
  // Cancels the call if it has waited this long for a request, or for its reader to take a result.
  void AbortIfStalled(double seconds);

  // For the log: the job, solve or array that the call was about.
  void SetSubject(std::string subject);
  std::string subject() const;

 protected:
  // The transport's part. These are called under a lock, and must not call back before returning.
  // One write and one read are in flight at most. With `last`, the status OK follows the message.
  virtual void StartWrite(const Message& message, bool last) = 0;
  virtual void StartFinish(const absl::Status& status) = 0;
  virtual void StartRead() = 0;
  virtual void Abort() = 0;

  // The transport's news. Ended comes exactly once.
  void Written(bool ok);
  void Received(std::optional<Payload> payload);
  void Ended(const absl::Status& unless_finished);

 private:
  struct Queued {
    Messages messages;
    bool droppable = false;
  };

  // These need the lock.
  void Pump();
  MessagePtr Take();
  bool open() const { return !outcome_ && !ended_; }

  mutable std::mutex mutex_;
  std::deque<Queued> queue_;
  MessagePtr preface_;
  std::function<MessagePtr(MessagePtr)> wrap_ = [](MessagePtr message) { return message; };
  void (*rewrite_)(Message&) = nullptr;
  MessagePtr ahead_;  // Taken early, to learn whether the message before it was the last.
  std::optional<absl::Status> outcome_;
  bool writing_ = false;
  bool closed_ = false;
  bool ended_ = false;
  Clock::time_point last_step_;
  std::function<void(std::optional<Payload>)> receive_;
  std::vector<std::function<void(const absl::Status&)>> on_end_;
  std::string subject_;
};

using CallPtr = std::shared_ptr<Call>;

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_RPC_CALL_H_
