// How a stored result holds a message: its length in 8 bytes, the message, and zeros up to a
// multiple of `alignment` bytes, so that the arrays which follow can be used in place.

#ifndef PURSUIT_SERVER_CONVERT_FRAMING_H_
#define PURSUIT_SERVER_CONVERT_FRAMING_H_

#include <cstddef>
#include <string_view>

#include "google/protobuf/message.h"
#include "server/base/bytes.h"

namespace pursuit::server {

// The message must be under 2 GiB.
Bytes Frame(const google::protobuf::Message& message, std::size_t alignment);

// Takes a frame off the start of `rest`. False if it is damaged.
bool TakeFrame(std::string_view& rest, std::size_t alignment, google::protobuf::Message& message);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_CONVERT_FRAMING_H_
