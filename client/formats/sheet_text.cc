#include "client/formats/sheet_text.h"

#include <algorithm>

#include "absl/strings/str_replace.h"

namespace pursuit::formats {
namespace {

// Stands for the decimal point of a true number. XML cannot hold it.
constexpr char kPoint = '\1';

// Appends a row, with each number's point moved into its exponent.
void AppendWithoutPoints(std::string_view row, std::string& table) {
  for (size_t point = 0; (point = row.find(kPoint)) != row.npos;) {
    const size_t end = std::min(row.find(SheetText::kDelimiter, point), row.size());
    std::string_view tail = row.substr(point + 1, end - point - 1);
    const std::string_view fraction = tail.substr(0, tail.find_first_of("eEdD"));
    tail.remove_prefix(std::min(fraction.size() + 1, tail.size()));
    const auto exponent = static_cast<Index>(std::clamp(ParseReal(tail).value_or(0), -1e9, 1e9));
    table += Join(row.substr(0, point), fraction, "e", exponent - std::ssize(fraction));
    row.remove_prefix(end);
  }
  table += row;
}

}  // namespace

void SheetText::AddNumber(Index row, Index column, std::string_view digits) {
  MoveTo(row, column);
  for (const char c : digits) text_ += c == '.' ? kPoint : c;
}

void SheetText::AddText(Index row, Index column, std::string_view text) {
  text = Trim(text);
  if (text.empty()) return;
  MoveTo(row, column);
  marks_.Study(text, row);
  // Quotation marks also keep a cell from being taken for a comment.
  const bool quoted = text.find_first_of(";\"#%/") != text.npos;
  const char* quote = quoted ? "\"" : "";
  absl::StrAppend(&text_, quote,
                  absl::StrReplaceAll(Piece(text), {{"\"", "\"\""}, {"\n", " "}, {"\r", " "}}),
                  quote);
}

std::string SheetText::Finish() const {
  Index size = std::ssize(text_) + 1;
  for (const Index last : last_columns_) size += width_ - last;
  CheckFits(size);
  std::string table;
  table.reserve(size);
  auto last = last_columns_.begin();
  for (Lines lines(text_); lines.Next(); table += '\n') {
    if (lines.text().empty()) continue;
    if (has_typed_marks()) {
      AppendWithoutPoints(lines.text(), table);
    } else {
      table += lines.text();
    }
    table.append(width_ - *last++, kDelimiter);
  }
  std::ranges::replace(table, kPoint, '.');
  return table;
}

void SheetText::MoveTo(Index row, Index column) {
  const bool same_row = row == row_ && !empty();
  if (row < row_ || (same_row && column <= last_columns_.back())) {
    Fail("the sheet is damaged: the cell in row ", row, ", column ", column, " is out of order");
  }
  if (!same_row) last_columns_.push_back(1);
  text_.append(row - row_, '\n').append(column - last_columns_.back(), kDelimiter);
  row_ = row;
  last_columns_.back() = column;
  width_ = std::max(width_, column);
  CheckFits(std::ssize(text_));
}

void SheetText::CheckFits(Index bytes) const {
  if (bytes <= max_bytes_) return;
  Fail("the sheet's cells, out to row ", row_, " and column ", width_,
       ", unpack past the limit of ", max_bytes_ >> 20,
       " MiB for a workbook of this size. Clear any stray cells");
}

}  // namespace pursuit::formats
