#include "server/convert/framing.h"

#include <climits>
#include <cstdint>
#include <cstring>
#include <string>
#include <utility>

namespace pursuit::server {
namespace {

std::size_t FrameBytes(std::uint64_t length, std::size_t alignment) {
  return (sizeof length + length + alignment - 1) / alignment * alignment;
}

}  // namespace

Bytes Frame(const google::protobuf::Message& message, std::size_t alignment) {
  const std::uint64_t length = message.ByteSizeLong();
  std::string frame(FrameBytes(length, alignment), '\0');
  std::memcpy(frame.data(), &length, sizeof length);
  message.SerializeToArray(frame.data() + sizeof length, static_cast<int>(length));
  return Bytes::Own(std::move(frame));
}

bool TakeFrame(std::string_view& rest, std::size_t alignment, google::protobuf::Message& message) {
  std::uint64_t length = 0;
  if (rest.size() < sizeof length) return false;
  std::memcpy(&length, rest.data(), sizeof length);
  if (length > INT_MAX || FrameBytes(length, alignment) > rest.size() ||
      !message.ParseFromArray(rest.data() + sizeof length, static_cast<int>(length))) {
    return false;
  }
  rest.remove_prefix(FrameBytes(length, alignment));
  return true;
}

}  // namespace pursuit::server
