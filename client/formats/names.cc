#include "client/formats/names.h"

#include <utf8proc.h>

#include <cstdlib>
#include <memory>
#include <optional>

namespace pursuit::formats {
namespace {

const utf8proc_uint8_t* BytesOf(std::string_view text) {
  return reinterpret_cast<const utf8proc_uint8_t*>(text.data());
}

// The text in Unicode's composed form, after any `more` options. Nothing if it is not UTF-8.
std::optional<std::string> Compose(std::string_view text, int more = 0) {
  utf8proc_uint8_t* result = nullptr;
  const auto options = static_cast<utf8proc_option_t>(UTF8PROC_STABLE | UTF8PROC_COMPOSE | more);
  const utf8proc_ssize_t length = utf8proc_map(BytesOf(text), std::ssize(text), &result, options);
  const std::unique_ptr<utf8proc_uint8_t, decltype(&std::free)> owner(result, std::free);
  if (length < 0) return std::nullopt;
  return std::string(reinterpret_cast<const char*>(result), length);
}

std::string FromLatin1(std::string_view text) {
  std::string converted;
  for (const unsigned char byte : text) {
    utf8proc_uint8_t bytes[4];
    converted.append(reinterpret_cast<const char*>(bytes), utf8proc_encode_char(byte, bytes));
  }
  return converted;
}

bool IsSpace(utf8proc_int32_t code) {
  const utf8proc_category_t category = utf8proc_category(code);
  return (code >= '\t' && code <= '\r') || category == UTF8PROC_CATEGORY_ZS ||
         category == UTF8PROC_CATEGORY_ZL || category == UTF8PROC_CATEGORY_ZP;
}

// The joiners U+200C and U+200D are not among them, since some scripts spell with those.
bool HasNoWidth(utf8proc_int32_t code) {
  return code == 0xad || code == 0x200b || code == 0x200e || code == 0x200f ||
         (code >= 0x202a && code <= 0x202e) || code == 0x2060 || code == 0xfeff;
}

}  // namespace

std::string CleanName(std::string_view name) {
  std::string clean;
  bool after_space = false;
  for (std::string_view rest = name; !rest.empty();) {
    utf8proc_int32_t code = 0;
    const utf8proc_ssize_t length = utf8proc_iterate(BytesOf(rest), std::ssize(rest), &code);
    if (length < 0) return std::string(name);
    if (IsSpace(code)) {
      after_space = !clean.empty();
    } else if (!HasNoWidth(code)) {
      clean.append(after_space ? " " : "").append(rest.substr(0, length));
      after_space = false;
    }
    rest.remove_prefix(length);
  }
  return Compose(clean).value_or(clean);
}

std::string Utf8Name(std::string_view name) {
  return Compose(name) ? CleanName(name) : CleanName(FromLatin1(name));
}

std::string NameKey(std::string_view name) {
  return Compose(Utf8Name(name), UTF8PROC_CASEFOLD).value_or("");
}

std::vector<size_t> FindName(const std::vector<std::string>& names, std::string_view wanted) {
  std::vector<size_t> places;
  for (size_t i = 0; i < names.size(); ++i) {
    if (names[i] == wanted) places.push_back(i);
  }
  if (!places.empty()) return places;
  const std::string key = NameKey(wanted);
  for (size_t i = 0; i < names.size(); ++i) {
    if (NameKey(names[i]) == key) places.push_back(i);
  }
  return places;
}

}  // namespace pursuit::formats
