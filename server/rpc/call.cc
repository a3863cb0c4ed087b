#include "server/rpc/call.h"

namespace pursuit::server {

Messages Only(MessagePtr message) {
  return {[slot = std::make_shared<MessagePtr>(std::move(message))] { return std::move(*slot); }};
}

void Call::Send(Messages messages) {
  std::lock_guard lock(mutex_);
  if (!open()) return;
  queue_.push_back({std::move(messages)});
  Pump();
}

void Call::Offer(MessagePtr message) {
  constexpr Index kMostQueued = 256;
  std::lock_guard lock(mutex_);
  if (!open()) return;
  if (std::ssize(queue_) >= kMostQueued) {
    if (!queue_.front().droppable) return;
    queue_.pop_front();
  }
  queue_.push_back({Only(std::move(message)), true});
  Pump();
}

void Call::Finish(Messages last) {
  std::lock_guard lock(mutex_);
  if (!open()) return;
  if (last.next) queue_.push_back({std::move(last)});
  outcome_ = absl::OkStatus();
  last_step_ = Clock::now();
  Pump();
}

void Call::Fail(const absl::Status& error) {
  std::lock_guard lock(mutex_);
  if (!open()) return;
  queue_.clear();
  ahead_.reset();
  outcome_ = error;
  last_step_ = Clock::now();
  Pump();
}

void Call::SetPreface(MessagePtr fields) {
  std::lock_guard lock(mutex_);
  preface_ = std::move(fields);
}

void Call::FlushPreface() {
  std::lock_guard lock(mutex_);
  if (!open() || preface_ == nullptr) return;
  queue_.push_back({Only(std::move(preface_))});
  Pump();
}

void Call::SetEnvelope(std::function<MessagePtr(MessagePtr)> wrap) {
  std::lock_guard lock(mutex_);
  wrap_ = std::move(wrap);
}

void Call::SetRewrite(void (*rewrite)(Message&)) {
  std::lock_guard lock(mutex_);
  rewrite_ = rewrite;
}

void Call::Read(std::function<void(std::optional<Payload>)> receive) {
  {
    std::lock_guard lock(mutex_);
    if (open()) {
      receive_ = std::move(receive);
      last_step_ = Clock::now();
      StartRead();
      return;
    }
  }
  receive(std::nullopt);
}

void Call::OnEnd(std::function<void(const absl::Status&)> action) {
  std::unique_lock lock(mutex_);
  if (!ended_) {
    on_end_.push_back(std::move(action));
    return;
  }
  const absl::Status outcome = outcome_.value_or(absl::CancelledError());
  lock.unlock();
  action(outcome);
}

bool Call::ended() const {
  std::lock_guard lock(mutex_);
  return ended_;
}

bool Call::congested() const {
  std::lock_guard lock(mutex_);
  return !queue_.empty();
}

void Call::AbortIfStalled(double seconds) {
  std::lock_guard lock(mutex_);
  if (!ended_ && (receive_ || outcome_) && SecondsSince(last_step_) > seconds) Abort();
}

void Call::SetSubject(std::string subject) {
  std::lock_guard lock(mutex_);
  subject_ = std::move(subject);
}

std::string Call::subject() const {
  std::lock_guard lock(mutex_);
  return subject_;
}

void Call::Written(bool ok) {
  std::lock_guard lock(mutex_);
  // After a failed write, Ended is on its way.
  writing_ = !ok;
  Pump();
}

void Call::Received(std::optional<Payload> payload) {
  std::unique_lock lock(mutex_);
  const auto receive = std::exchange(receive_, nullptr);
  lock.unlock();
  receive(std::move(payload));
}

void Call::Ended(const absl::Status& unless_finished) {
  std::unique_lock lock(mutex_);
  ended_ = true;
  const absl::Status outcome = closed_ ? outcome_.value_or(unless_finished) : unless_finished;
  outcome_ = outcome;
  const auto dropped = std::exchange(queue_, {});
  const auto actions = std::exchange(on_end_, {});
  ahead_.reset();
  lock.unlock();
  for (const auto& action : actions) action(outcome);
}

MessagePtr Call::Take() {
  if (ahead_ != nullptr) return std::move(ahead_);
  for (; !queue_.empty(); queue_.pop_front()) {
    if (MessagePtr message = queue_.front().messages.next()) return wrap_(std::move(message));
  }
  return nullptr;
}

void Call::Pump() {
  if (writing_ || closed_ || ended_) return;
  const MessagePtr message = Take();
  if (message != nullptr) {
    if (preface_ != nullptr) message->MergeFrom(*std::exchange(preface_, nullptr));
    if (rewrite_ != nullptr) rewrite_(*message);
    ahead_ = Take();
    closed_ = outcome_ && ahead_ == nullptr;
    writing_ = true;
    last_step_ = Clock::now();
    StartWrite(*message, closed_);
  } else if (outcome_) {
    closed_ = true;
    StartFinish(*outcome_);
  }
}

}  // namespace pursuit::server
