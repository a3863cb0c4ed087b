#ifndef PURSUIT_CLIENT_CLI_JSON_H_
#define PURSUIT_CLIENT_CLI_JSON_H_

#include <concepts>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

namespace pursuit::cli {

// A JSON value to print. It keeps the JSON library, which is slow to compile, in one file.
class Json {
 public:
  using List = std::vector<Json>;
  using Members = std::vector<std::pair<std::string, Json>>;

  // An object that is written as its members are set. Its keys differ, and need no escapes.
  class Row {
   public:
    explicit Row(std::string& text) : text_(text) {}
    Row& Set(std::string_view key, const Json& value);

   private:
    std::string& text_;
  };
  // A list of objects that are made only as they are written. The tree of a large batch would take
  // seconds and gigabytes.
  struct Rows {
    int count;
    std::function<void(int index, Row& row)> fill;
  };

  using Value =
      std::variant<std::nullptr_t, bool, std::int64_t, double, std::string, List, Members, Rows>;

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
  Json(Rows rows) : value_(std::move(rows)) {}
  // NOLINTEND(google-explicit-constructor)

  template <class Range>
  static Json ListOf(const Range& items) {
    return List(items.begin(), items.end());
  }

  // Appends a member to an object, or replaces the value of the member with that key.
  Json& Set(std::string key, Json value);

  const Value& value() const { return value_; }

  // One line of printable ASCII, in pieces.
  void Write(const std::function<void(std::string_view)>& put) const;

 private:
  Value value_;
};

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_JSON_H_
