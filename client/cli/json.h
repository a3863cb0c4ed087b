#ifndef PURSUIT_CLIENT_CLI_JSON_H_
#define PURSUIT_CLIENT_CLI_JSON_H_

#include <concepts>
#include <cstdint>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace pursuit::cli {

// A JSON value to print. It keeps the JSON library, which is slow to compile, in one file.
class Json {
 public:
  using List = std::vector<Json>;
  using Members = std::vector<std::pair<std::string, Json>>;
  using Value =
      std::variant<std::nullptr_t, bool, std::int64_t, double, std::string, List, Members>;

  // An empty object.
  Json();
  // NOLINTBEGIN(google-explicit-constructor): a value converts to its JSON.
  Json(std::nullptr_t) : value_(nullptr) {}
  Json(bool value) : value_(value) {}
  Json(std::integral auto value) : value_(static_cast<std::int64_t>(value)) {}
  // NaN and infinity print as null.
  Json(double value) : value_(value) {}
  Json(const char* text) : value_(std::string(text)) {}
  Json(std::string text) : value_(std::move(text)) {}
  Json(List items) : value_(std::move(items)) {}
  // NOLINTEND(google-explicit-constructor)

  template <class Range>
  static Json ListOf(const Range& items) {
    return List(items.begin(), items.end());
  }

  // Appends a member to an object.
  Json& Set(std::string key, Json value);

  const Value& value() const { return value_; }

  // One line of ASCII.
  std::string Dump() const;

 private:
  Value value_;
};

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_JSON_H_
