#include "server/store/postgres/notifier.h"

#include <poll.h>
#include <sys/eventfd.h>

#include <array>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"

namespace pursuit::server::postgres {
namespace {

// After a quiet spell a notice passes at once. Otherwise a replica sends one batch in this time,
// and so costs the others a bounded amount however many jobs it runs.
constexpr std::chrono::milliseconds kBatchTime(50);
constexpr int kReconnectMillis = 1000;
// A payload is words, each a kind's letter and an id. PostgreSQL allows 8,000 bytes.
constexpr std::size_t kPayloadBytes = 7000;
constexpr std::size_t kMostUnsent = 10'000;

}  // namespace

Notifier::Notifier(const Config& config)
    : config_(config), alarm_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  Connect();
  thread_ = std::thread([this] { Serve(); });
}

Notifier::~Notifier() {
  {
    std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  eventfd_write(alarm_.descriptor(), 1);
  thread_.join();
}

void Notifier::Tell(const Notice& notice) {
  std::lock_guard lock(mutex_);
  if (unsent_.empty()) eventfd_write(alarm_.descriptor(), 1);
  if (unsent_.size() < kMostUnsent) unsent_.push_back(char{notice.kind} + notice.id);
}

void Notifier::Listen(const std::function<void(const Notice&)>& hear) {
  std::lock_guard lock(hearing_);
  hear_ = hear;
}

void Notifier::Connect() {
  session_ = Session::Open(config_).value_or(nullptr);
  if (session_ != nullptr) session_->RunScript("SET synchronous_commit = off; LISTEN pursuit");
}

void Notifier::Serve() {
  for (bool last = false; !last;) {
    std::array<pollfd, 2> inputs = {
        {{alarm_.descriptor(), POLLIN}, {session_ != nullptr ? session_->socket() : -1, POLLIN}}};
    poll(inputs.data(), inputs.size(), kReconnectMillis);
    eventfd_t count = 0;
    eventfd_read(alarm_.descriptor(), &count);
    std::unique_lock lock(mutex_);
    const std::vector<std::string> words = std::exchange(unsent_, {});
    last = stopping_;
    lock.unlock();

    if (session_ != nullptr && !(session_->status().ok() && session_->IsAlive())) session_.reset();
    if (session_ == nullptr && !last) Connect();
    if (session_ != nullptr) {
      Send(words);
      Receive();
    }
    if (!last) std::this_thread::sleep_for(kBatchTime);
  }
}

void Notifier::Send(const std::vector<std::string>& words) {
  std::string payload;
  for (const std::string& word : words) {
    absl::StrAppend(&payload, payload.empty() ? "" : " ", word);
    if (payload.size() < kPayloadBytes && &word != &words.back()) continue;
    session_->Query("SELECT pg_notify('pursuit', $1)", payload);
    payload.clear();
  }
}

void Notifier::Receive() {
  const std::vector<std::string> payloads = session_->TakeNotifications();
  std::lock_guard lock(hearing_);
  if (!hear_) return;
  for (const std::string& payload : payloads) {
    for (const absl::string_view word : absl::StrSplit(payload, ' ', absl::SkipEmpty())) {
      hear_({static_cast<Notice::Kind>(word[0]), std::string(word.substr(1))});
    }
  }
}

}  // namespace pursuit::server::postgres
