#ifndef PURSUIT_SERVER_LIBRARY_DIRECT_CALL_H_
#define PURSUIT_SERVER_LIBRARY_DIRECT_CALL_H_

#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "server/rpc/call.h"

namespace pursuit::server {

// A call whose caller is a thread of this process, which must be the only one in its public
// functions but Close. It needs no thread of its own: the transport's news is passed on while the
// caller waits.
class DirectCall final : public Call {
 public:
  // The next of a stream of requests.
  void Write(std::string request);

  // Whether a response or the end came in time.
  bool Wait(double seconds);
  // After Wait: the response, or else nothing, since the call has ended with status().
  std::optional<std::string> TakeResponse();
  const absl::Status& status() const { return status_; }

  // Cancels the call, unless it has ended.
  void Close();

 private:
  void StartWrite(const Message& message, bool last) override;
  void StartFinish(const absl::Status& status) override;
  void StartRead() override;
  void Abort() override { StartFinish(absl::CancelledError("the call was cancelled")); }

  std::mutex mailbox_;
  std::condition_variable changed_;
  std::optional<std::string> response_;
  std::deque<std::string> requests_;
  bool reading_ = false;
  bool finished_ = false;
  absl::Status status_;
  bool closed_ = false;
};

Payload PayloadOf(std::string request);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_LIBRARY_DIRECT_CALL_H_
