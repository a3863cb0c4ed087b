#ifndef PURSUIT_SERVER_RPC_ATTACHMENTS_H_
#define PURSUIT_SERVER_RPC_ATTACHMENTS_H_

#include <span>

#include "server/rpc/exchange.h"

namespace pursuit::server {

// Gathers the arrays that come before a call's work into its exchange.
class Attachments {
 public:
  absl::Status Begin(Exchange& exchange, const v1::Array& header);
  absl::Status Add(Exchange& exchange, const v1::Chunk& chunk);
  // Whether the latest has all its bytes.
  absl::Status CheckWhole() const;

 private:
  int count_ = 0;
  std::span<char> latest_;
  Index filled_ = 0;
  Index uncounted_ = 0;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_RPC_ATTACHMENTS_H_
