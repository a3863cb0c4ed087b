#include "server/library/direct_call.h"

#include <utility>

namespace pursuit::server {

Payload PayloadOf(std::string request) {
  const Index bytes = std::ssize(request);
  return {bytes, [owned = std::make_shared<const std::string>(std::move(request))](
                     Message& message) { return message.ParseFromString(*owned); }};
}

void DirectCall::Write(std::string request) {
  std::lock_guard lock(mailbox_);
  requests_.push_back(std::move(request));
}

bool DirectCall::Wait(double seconds) {
  const auto deadline = Clock::now() + std::chrono::duration<double>(seconds);
  std::unique_lock lock(mailbox_);
  while (changed_.wait_until(lock, deadline, [this] {
    return response_ || finished_ || (reading_ && !requests_.empty());
  })) {
    if (response_ || finished_) return true;
    reading_ = false;
    Payload payload = PayloadOf(std::move(requests_.front()));
    requests_.pop_front();
    lock.unlock();
    Received(std::move(payload));
    lock.lock();
  }
  return false;
}

std::optional<std::string> DirectCall::TakeResponse() {
  std::unique_lock lock(mailbox_);
  std::optional<std::string> response = std::exchange(response_, std::nullopt);
  lock.unlock();
  if (response) Written(true);
  return response;
}

void DirectCall::Close() {
  std::unique_lock lock(mailbox_);
  if (std::exchange(closed_, true)) return;
  lock.unlock();
  Ended(absl::CancelledError(""));
  lock.lock();
  const bool reading = std::exchange(reading_, false);
  lock.unlock();
  if (reading) Received(std::nullopt);
}

void DirectCall::StartWrite(const Message& message, bool last) {
  std::string response = message.SerializeAsString();
  {
    std::lock_guard lock(mailbox_);
    response_ = std::move(response);
    finished_ = last;
  }
  changed_.notify_one();
}

void DirectCall::StartFinish(const absl::Status& status) {
  {
    std::lock_guard lock(mailbox_);
    status_ = status;
    finished_ = true;
  }
  changed_.notify_one();
}

void DirectCall::StartRead() {
  {
    std::lock_guard lock(mailbox_);
    reading_ = true;
  }
  changed_.notify_one();
}

}  // namespace pursuit::server
