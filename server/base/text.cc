#include "server/base/text.h"

#include <array>
#include <cstddef>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"

namespace pursuit::server {
namespace {

// The length of the UTF-8 sequence of several bytes that starts `text`, or 0 if there is none.
std::size_t SequenceLength(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0xc2 || lead > 0xf4) return 0;
  const std::size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  if (text.size() < length) return 0;
  char32_t code = lead & (0x7f >> length);
  for (const char next : text.substr(1, length - 1)) {
    if ((next & 0xc0) != 0x80) return 0;
    code = code << 6 | (next & 0x3f);
  }
  constexpr std::array<char32_t, 3> kLeast = {0x80, 0x800, 0x10000};
  const bool surrogate = code >= 0xd800 && code < 0xe000;
  return code >= kLeast[length - 2] && code <= 0x10ffff && !surrogate ? length : 0;
}

}  // namespace

std::string FormatBytes(Index bytes) {
  if (bytes < 1024) return absl::StrCat(bytes, " bytes");
  auto value = static_cast<double>(bytes) / 1024;
  const char* prefix = "KMGTPE";
  for (; value >= 1024; ++prefix) value /= 1024;
  return absl::StrFormat("%.4g %ciB", value, *prefix);
}

std::string FormatShape(const Shape& shape) { return absl::StrJoin(shape, "x"); }

std::string Quote(std::string_view text) {
  constexpr std::size_t kLongest = 80;
  return absl::StrCat("\"", absl::CHexEscape(std::string(text.substr(0, kLongest))),
                      text.size() > kLongest ? "...\"" : "\"");
}

std::string JsonString(std::string_view text) {
  std::string json = "\"";
  while (!text.empty()) {
    const auto byte = static_cast<unsigned char>(text[0]);
    const std::size_t length = byte >= 0x20 && byte < 0x7f ? 1 : SequenceLength(text);
    if (length == 0) {
      absl::StrAppendFormat(&json, "\\u%04x", byte);
      text.remove_prefix(1);
      continue;
    }
    // The C1 controls, which terminals obey. Their second byte is their code.
    if (byte == 0xc2 && static_cast<unsigned char>(text[1]) < 0xa0) {
      text.remove_prefix(1);
      continue;
    }
    if (byte == '"' || byte == '\\') json += '\\';
    json += text.substr(0, length);
    text.remove_prefix(length);
  }
  return json += '"';
}

}  // namespace pursuit::server
