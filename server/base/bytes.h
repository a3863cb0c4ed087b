#ifndef PURSUIT_SERVER_BASE_BYTES_H_
#define PURSUIT_SERVER_BASE_BYTES_H_

#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace pursuit::server {

// Immutable bytes, aligned for doubles. Copies share them.
struct Bytes {
  static Bytes Own(std::string text) {
    auto owner = std::make_shared<const std::string>(std::move(text));
    return {*owner, owner};
  }

  std::string_view view;
  // Keeps `view` alive: a string or a mapped file.
  std::shared_ptr<const void> owner;
};

// Bytes to be written one after another, without joining them first.
using Pieces = std::vector<Bytes>;

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_BASE_BYTES_H_
