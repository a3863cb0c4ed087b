#include "client/cli/json.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

namespace pursuit::cli {
namespace {

constexpr std::size_t kPieceBytes = std::size_t{1} << 16;

struct Writer {
  void operator()(std::nullptr_t) const { text += "null"; }
  void operator()(bool value) const { text += value ? "true" : "false"; }
  void operator()(std::int64_t value) const { text += std::to_string(value); }

  void operator()(double value) const {
    if (!std::isfinite(value)) return (*this)(nullptr);
    char digits[64];
    text.append(digits, nlohmann::detail::to_chars(digits, std::end(digits), value));
  }

  void operator()(const std::string& value) const {
    if (std::ranges::all_of(value,
                            [](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; })) {
      text.append(1, '"').append(value).append(1, '"');
    } else {
      text += nlohmann::json(value).dump(-1, ' ', /*ensure_ascii=*/true,
                                         nlohmann::json::error_handler_t::replace);
    }
  }

  void operator()(const Json::List& items) const {
    text += '[';
    for (const Json& item : items) {
      if (&item != items.data()) text += ',';
      std::visit(*this, item.value());
    }
    text += ']';
  }

  void operator()(const Json::Members& members) const {
    text += '{';
    for (const auto& member : members) {
      if (&member != members.data()) text += ',';
      (*this)(member.first);
      text += ':';
      std::visit(*this, member.second.value());
    }
    text += '}';
  }

  void operator()(const Json::Rows& rows) const {
    text += '[';
    for (int index = 0; index < rows.count; ++index) {
      text += index == 0 ? "{" : ",{";
      Json::Row row(text);
      rows.fill(index, row);
      text += '}';
      if (put == nullptr || text.size() < kPieceBytes) continue;
      (*put)(text);
      text.clear();
    }
    text += ']';
  }

  std::string& text;
  // If given, it may take the text so far.
  const std::function<void(std::string_view)>* put = nullptr;
};

}  // namespace

Json::Json() : value_(Members()) {}

Json& Json::Set(std::string key, Json value) {
  auto& members = std::get<Members>(value_);
  const auto known = std::ranges::find(members, key, &Members::value_type::first);
  if (known != members.end()) {
    known->second = std::move(value);
  } else {
    members.emplace_back(std::move(key), std::move(value));
  }
  return *this;
}

Json::Row& Json::Row::Set(std::string_view key, const Json& value) {
  if (text_.back() != '{') text_ += ',';
  text_ += '"';
  text_.append(key).append("\":");
  std::visit(Writer{text_}, value.value());
  return *this;
}

void Json::Write(const std::function<void(std::string_view)>& put) const {
  std::string text;
  std::visit(Writer{text, &put}, value_);
  put(text);
}

}  // namespace pursuit::cli
