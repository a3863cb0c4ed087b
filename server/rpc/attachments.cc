#include "server/rpc/attachments.h"

#include <algorithm>
#include <utility>

#include "core/kernels/vector.h"
#include "server/base/text.h"
#include "server/store/array_name.h"

namespace pursuit::server {

absl::Status Attachments::Begin(Exchange& exchange, const v1::Array& header) {
  constexpr int kMost = 64;
  PURSUIT_TRY(CheckWhole());
  if (++count_ > kMost) {
    return absl::ResourceExhaustedError(
        absl::StrCat("a call may have at most ", kMost, " attachments: upload the arrays"));
  }
  if (exchange.attachments == nullptr) exchange.attachments = std::make_shared<Loans>();
  const std::string& name = header.upload();
  PURSUIT_TRY(CheckLabel("attachment.upload", name));
  if (name.empty() || exchange.attachments->Find(name)) {
    return Invalid("attachment.upload is ", Quote(name), ", but must be a new name for the array");
  }
  if (!header.data().empty() || !header.values().empty()) {
    return Invalid("attachment has entries of its own, but they must follow in chunks");
  }
  const Shape shape(header.shape().begin(), header.shape().end());
  PURSUIT_TRY_ASSIGN(const Index bytes, ArrayBytes("attachment.", header.type(), shape));
  const Config& config = exchange.service.config();
  if (config.matrix_host != nullptr && bytes >= config.spread_bytes) {
    return absl::ResourceExhaustedError("attachment is large enough for the ranks: upload it");
  }
  if (const Index most = config.max_memory_bytes / 4; exchange.held_bytes + bytes > most) {
    return OverLimit(config, "--max-memory", "a call's attachments may have ", FormatBytes(most),
                     ", a quarter of the memory: upload the arrays");
  }

  const auto owner = std::make_shared<Vector>(Vector::Uninitialized(bytes / Index{sizeof(double)}));
  latest_ = {reinterpret_cast<char*>(owner->data()), static_cast<std::size_t>(bytes)};
  filled_ = 0;
  exchange.attachments->Add(
      name, {TypeOrDefault(header.type()), shape, {{latest_.data(), latest_.size()}, owner}});
  return absl::OkStatus();
}

absl::Status Attachments::Add(Exchange& exchange, const v1::Chunk& chunk) {
  if (chunk.offset() != filled_ || filled_ + std::ssize(chunk.data()) > std::ssize(latest_)) {
    return Invalid("chunk has ", chunk.data().size(), " bytes at the offset ", chunk.offset(),
                   ", but the attachment before it lacks ", std::ssize(latest_) - filled_, " from ",
                   filled_, " on");
  }
  // Memory counts as it is filled, so that a caller cannot hold it with a promise. It does so in
  // steps, since the scheduler does not count small amounts.
  constexpr Index kStep = 256 * kKiB;
  uncounted_ += std::ssize(chunk.data());
  if (uncounted_ >= kStep) PURSUIT_TRY(exchange.Hold(std::exchange(uncounted_, 0)));
  std::copy_n(chunk.data().data(), chunk.data().size(), latest_.data() + filled_);
  filled_ += std::ssize(chunk.data());
  return absl::OkStatus();
}

absl::Status Attachments::CheckWhole() const {
  if (filled_ == std::ssize(latest_)) return absl::OkStatus();
  return Invalid("attachment ended after ", filled_, " bytes, but its type and shape need ",
                 latest_.size());
}

}  // namespace pursuit::server
