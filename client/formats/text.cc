#include "client/formats/text.h"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <charconv>

#include "absl/strings/ascii.h"

namespace pursuit::formats {
namespace {

using namespace std::string_view_literals;

struct WideEncoding {
  int unit_bytes;
  bool big_endian;
  std::string_view mark;
};

constexpr WideEncoding kWideEncodings[] = {{4, false, "\xff\xfe\0\0"sv},
                                           {4, true, "\0\0\xfe\xff"sv},
                                           {2, false, "\xff\xfe"},
                                           {2, true, "\xfe\xff"}};

std::uint32_t UnitAt(std::string_view bytes, size_t offset, const WideEncoding& encoding) {
  std::uint32_t unit = 0;
  for (int i = 0; i < encoding.unit_bytes; ++i) {
    const int place = encoding.big_endian ? i : encoding.unit_bytes - 1 - i;
    unit = unit << 8 | static_cast<unsigned char>(bytes[offset + place]);
  }
  return unit;
}

// A table of numbers is mostly ASCII, whatever its title is.
bool IsMostlyAscii(std::string_view bytes, const WideEncoding& encoding) {
  const size_t units = std::min<size_t>(bytes.size() / encoding.unit_bytes, 4096);
  size_t ascii = 0;
  for (size_t i = 0; i < units; ++i) {
    const std::uint32_t unit = UnitAt(bytes, i * encoding.unit_bytes, encoding);
    if (unit == 0) return false;
    ascii += unit < 0x80;
  }
  return 2 * ascii > units;
}

void AppendUtf8(std::uint32_t code, std::string& text) {
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  const int tail = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>((0xff80 >> tail) | code >> 6 * tail);
  for (int i = tail - 1; i >= 0; --i) text += static_cast<char>(0x80 | (code >> 6 * i & 63));
}

std::string Decode(std::string_view bytes, const WideEncoding& encoding) {
  if (bytes.size() % encoding.unit_bytes != 0) Fail("the Unicode text is cut short");
  std::string text;
  for (size_t offset = 0; offset < bytes.size(); offset += encoding.unit_bytes) {
    std::uint32_t code = UnitAt(bytes, offset, encoding);
    if (encoding.unit_bytes == 2 && code >> 10 == 0xd800 >> 10 && offset + 2 < bytes.size()) {
      if (const std::uint32_t low = UnitAt(bytes, offset + 2, encoding);
          low >> 10 == 0xdc00 >> 10) {
        code = 0x10000 + ((code & 1023) << 10 | (low & 1023));
        offset += 2;
      }
    }
    AppendUtf8(std::min<std::uint32_t>(code, 0x10ffff), text);
  }
  return text;
}

// from_chars takes no plus sign.
std::string_view WithoutPlus(std::string_view text) {
  return text.starts_with('+') && !text.starts_with("+-") ? text.substr(1) : text;
}

}  // namespace

std::optional<std::string> DecodeWideText(std::string_view bytes) {
  for (const WideEncoding& encoding : kWideEncodings) {
    if (bytes.starts_with(encoding.mark)) {
      return Decode(bytes.substr(encoding.mark.size()), encoding);
    }
  }
  for (const WideEncoding& encoding : kWideEncodings) {
    if (IsMostlyAscii(bytes, encoding)) return Decode(bytes, encoding);
  }
  return std::nullopt;
}

bool Lines::Next() {
  if (rest_.empty()) return false;
  if (input_ != nullptr) {
    const size_t done = input_->bytes.size() - rest_.size();
    if (done - released_ > 1 << 22) {
      input_->Release(input_->bytes.substr(released_, done - released_));
      released_ = done;
    }
  }
  const auto* end =
      std::find_if(rest_.begin(), rest_.end(), [](char c) { return c == '\n' || c == '\r'; });
  text_ = {rest_.begin(), end};
  rest_.remove_prefix(text_.size());
  // CR CR LF is what a CR LF becomes when Windows translates it once more.
  const size_t ending = rest_.starts_with("\r\r\n") ? 3 : rest_.starts_with("\r\n") ? 2 : 1;
  rest_.remove_prefix(std::min(ending, rest_.size()));
  ++number_;
  extensions_ = 0;
  return true;
}

bool Lines::Extend() {
  const char* start = text_.begin();
  const Index extensions = extensions_;
  if (!Next()) return false;
  text_ = {start, text_.end()};
  extensions_ = extensions + 1;
  return true;
}

std::string_view Trim(std::string_view text) {
  while (!text.empty() && absl::ascii_isspace(text.front())) text.remove_prefix(1);
  while (!text.empty() && absl::ascii_isspace(text.back())) text.remove_suffix(1);
  return text;
}

std::string Lower(std::string_view text) { return absl::AsciiStrToLower(Piece(text)); }

std::string_view TakeWord(std::string_view& text, std::string_view separators) {
  const auto separates = [&](char c) {
    return std::find(separators.begin(), separators.end(), c) != separators.end();
  };
  const auto* start = std::find_if_not(text.begin(), text.end(), separates);
  const auto* end = std::find_if(start, text.end(), separates);
  text = {end, text.end()};
  return {start, end};
}

std::optional<Index> ParseInteger(std::string_view text) {
  text = WithoutPlus(text);
  Index value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc() || end != text.end()) return std::nullopt;
  return value;
}

std::optional<double> ParseReal(std::string_view text) {
  text = WithoutPlus(text);
  double value = 0;
  const auto [end, error] = fast_float::from_chars(text.begin(), text.end(), value);
  if (error != std::errc()) return std::nullopt;
  if (end == text.end()) return value;
  if (*end != 'D' && *end != 'd') return std::nullopt;
  std::string respelled(text);
  respelled[end - text.begin()] = 'e';
  return ParseReal(respelled);
}

}  // namespace pursuit::formats
