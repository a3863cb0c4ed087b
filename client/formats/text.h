// Lines, words and numbers, for the text formats.

#ifndef PURSUIT_CLIENT_FORMATS_TEXT_H_
#define PURSUIT_CLIENT_FORMATS_TEXT_H_

#include <optional>
#include <string>
#include <string_view>

#include "client/formats/codec.h"

namespace pursuit::formats {

// The text as UTF-8 if it is UTF-16 or UTF-32, with or without a byte-order mark. Every other
// encoding spells numbers as ASCII does, so it needs no decoding.
std::optional<std::string> DecodeWideText(std::string_view bytes);

// Walks through a text's lines, which may end in LF, CR LF or CR. A copy walks on by itself.
class Lines {
 public:
  explicit Lines(std::string_view text) : rest_(text) {}
  // Also releases the input's memory behind it.
  explicit Lines(const Input& input) : rest_(input.bytes), input_(&input) {}

  // Moves to the next line, or returns false at the end.
  bool Next();

  // Makes the next line a part of this one, or returns false at the end.
  bool Extend();

  std::string_view text() const { return text_; }
  // Counts from 1.
  Index number() const { return number_; }
  // Of the line that was extended, if one was.
  Index first_number() const { return number_ - extensions_; }

  template <class... Pieces>
  [[noreturn]] void Fail(const Pieces&... pieces) const {
    formats::Fail("line ", number_, ": ", pieces...);
  }

 private:
  std::string_view rest_;
  std::string_view text_;
  Index number_ = 0;
  Index extensions_ = 0;
  const Input* input_ = nullptr;
  size_t released_ = 0;
};

std::string_view Trim(std::string_view text);
std::string Lower(std::string_view text);

// Removes the first word from `text` and returns it. It is empty if there is none.
std::string_view TakeWord(std::string_view& text, std::string_view separators = " \t");

// The whole text must be the number. A real may have Fortran's exponent, as in 1D+3.
std::optional<Index> ParseInteger(std::string_view text);
std::optional<double> ParseReal(std::string_view text);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_TEXT_H_
