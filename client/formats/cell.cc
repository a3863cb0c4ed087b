#include "client/formats/cell.h"

#include <algorithm>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"

namespace pursuit::formats {
namespace {

constexpr std::string_view kMissingMarks[] = {
    "na", "n/a",  "n.a.",    "<na>",    "null",  "none",  "missing", "-",      "--",  "?",
    ".",  "#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?",  "#null!", "#nv", "\\n"};

bool IsDigit(char c) { return absl::ascii_isdigit(c); }
bool IsBlank(char c) { return c == ' ' || c == '\t'; }

bool IsMissingMark(std::string_view text) {
  // A spreadsheet's error values, in any language.
  if (text.starts_with('#') && text.ends_with('!') &&
      std::none_of(text.begin(), text.end(),
                   [](char c) { return absl::ascii_islower(c) || c == ' '; })) {
    return true;
  }
  return text.size() < 8 &&
         std::count(std::begin(kMissingMarks), std::end(kMissingMarks), Lower(text)) > 0;
}

// Turns typographic and full-width signs, digits and spaces into ASCII.
std::string ToAscii(std::string_view text) {
  std::string ascii = absl::StrReplaceAll(Piece(text), {{"\u2212", "-"},
                                                        {"\u2013", "-"},
                                                        {"\u00a0", " "},
                                                        {"\u202f", " "},
                                                        {"\u2009", " "},
                                                        {"\u3000", " "},
                                                        {"\u2019", "'"},
                                                        {"\u200b", ""},
                                                        {"\u200e", ""},
                                                        {"\ufeff", ""},
                                                        {"\xa0", " "}});
  // U+FF01 to U+FF3F mirror ASCII from 0x21 on.
  for (size_t at = 0; (at = ascii.find("\xef\xbc", at)) != ascii.npos && at + 2 < ascii.size();
       ++at) {
    ascii.replace(at, 3, 1, static_cast<char>(ascii[at + 2] - 0x60));
  }
  return std::string(Trim(ascii));
}

// A real number whose thousands may be set apart, as in 1,200.5, 1.200,5, 1 200 or 1'200.
std::optional<double> ParseGrouped(std::string_view text, char decimal_mark) {
  std::string plain(Trim(text));
  const size_t start = std::min(plain.find_first_not_of("+-"), plain.size());
  size_t at = std::min(plain.find_first_not_of("0123456789", start), plain.size());
  const char other_mark = decimal_mark == '.' ? ',' : '.', separator = plain[at];
  if (at > start && at - start <= 3 && plain[start] != '0' &&
      (separator == other_mark || separator == ' ' || separator == '\'')) {
    for (; plain[at] == separator; at += 3) {
      plain.erase(at, 1);
      if (std::min(plain.find_first_not_of("0123456789", at), plain.size()) != at + 3) return {};
    }
    if (at < plain.size() && plain[at] != decimal_mark) return std::nullopt;
  }
  if (plain.find(other_mark) != plain.npos) return std::nullopt;
  std::replace(plain.begin(), plain.end(), ',', '.');
  return ParseReal(plain);
}

// 1+2i, (1+2j), 1 - 2i, 2j, and 1+-2j as old versions of NumPy print it.
std::optional<Number> ParseComplex(std::string_view text, char decimal_mark) {
  if (text.starts_with('(') && text.ends_with(')')) text = Trim(text.substr(1, text.size() - 2));
  if (!text.ends_with('i') && !text.ends_with('j')) return std::nullopt;
  text.remove_suffix(1);
  if (const auto alone = ParseGrouped(text, decimal_mark)) return Number{{0, *alone}, true};
  for (size_t at = 1; (at = text.find_first_of("+-", at)) != text.npos; ++at) {
    if (absl::ascii_tolower(text[at - 1]) == 'e') continue;
    const auto real = ParseGrouped(text.substr(0, at), decimal_mark);
    const auto imaginary = ParseGrouped(text.substr(at + 1), decimal_mark);
    if (!real || !imaginary) break;
    return Number{{*real, text[at] == '-' ? -*imaginary : *imaginary}, true};
  }
  return std::nullopt;
}

// A comment is a line that starts with %, // or #, or what follows " # ". A spreadsheet's error
// values start with # too, and are kept.
std::string_view WithoutComment(std::string_view line) {
  std::string_view rest = line;
  const std::string_view first = TakeWord(rest, " \t,;|");
  if (first.starts_with('%') || first.starts_with("//") ||
      (first.starts_with('#') && !IsMissingMark(first))) {
    if (Trim(line).starts_with(first)) return {};
  }
  return line.find('"') != line.npos ? line : line.substr(0, line.find(" # "));
}

// Where the quotation that starts `text` closes. Two marks in a row stand for one.
size_t ClosingQuote(std::string_view text) {
  size_t at = text.find('"', 1);
  while (at != text.npos && text.substr(at).starts_with("\"\"")) at = text.find('"', at + 2);
  return at;
}

// MATLAB shows a complex number as three words: 1.5 + 2i.
void JoinComplexWords(std::vector<Cell>& cells) {
  const size_t count = cells.size();
  if (count < 3) return;
  const std::string_view sign = cells[count - 2].text, last = cells[count - 1].text;
  if ((sign == "+" || sign == "-") && (last.ends_with('i') || last.ends_with('j'))) {
    cells[count - 3].text = {cells[count - 3].text.begin(), last.end()};
    cells.resize(count - 2);
  }
}

}  // namespace

size_t SplitCells(std::string_view line, char delimiter, std::vector<Cell>& cells) {
  return SplitUncommented(WithoutComment(line), delimiter, cells);
}

size_t SplitUncommented(std::string_view line, char delimiter, std::vector<Cell>& cells) {
  cells.clear();
  bool cell_follows = false;
  const auto ends_cell = [&](char c) { return delimiter == ' ' ? IsBlank(c) : c == delimiter; };
  while (true) {
    while (!line.empty() && IsBlank(line[0]) && (delimiter != '\t' || line[0] == ' ')) {
      line.remove_prefix(1);
    }
    if (line.empty()) break;
    const size_t closing = line[0] == '"' ? ClosingQuote(line) : line.npos;
    const auto* end =
        std::find_if(line.begin() + (closing == line.npos ? 0 : closing), line.end(), ends_cell);
    const std::string_view text = Trim({line.begin(), end});
    const bool quoted = closing != line.npos && closing + 1 == text.size();
    cells.push_back({quoted ? Trim(text.substr(1, closing - 1)) : text, quoted});
    if (delimiter == ' ') JoinComplexWords(cells);
    cell_follows = end != line.end();
    line = {end + cell_follows, line.end()};
  }
  const size_t width = cells.size() + (cell_follows && delimiter != ' ');
  // pandas writes a hole in a single column as "", which must not pass for an empty line.
  if (cells.size() == 1 && cells[0].quoted) return width;
  while (!cells.empty() && cells.back().text.empty()) cells.pop_back();
  return width;
}

void JoinQuotedLines(Lines& lines, char delimiter) {
  constexpr int kMostLines = 64;
  const auto is_open = [](const Cell& cell) {
    return !cell.quoted && cell.text.starts_with('"') && ClosingQuote(cell.text) == cell.text.npos;
  };
  if (lines.text().find('"') == std::string_view::npos || delimiter == kNoDelimiter) return;
  Lines row = lines;
  std::vector<Cell> cells;
  for (int count = 0; count < kMostLines; ++count) {
    SplitCells(row.text(), delimiter, cells);
    if (std::ranges::none_of(cells, is_open)) {
      // A stray mark pairs up with the one that opens a later cell.
      const auto is_broken = [](const Cell& cell) {
        return !cell.quoted && cell.text.find_first_of("\r\n") != cell.text.npos;
      };
      if (std::ranges::none_of(cells, is_broken)) lines = row;
      return;
    }
    if (!row.Extend()) return;
  }
}

std::string Unquote(const Cell& cell) {
  if (!cell.quoted) return std::string(cell.text);
  return absl::StrReplaceAll(Piece(cell.text), {{"\"\"", "\""}});
}

std::string Enquote(const std::string& text) {
  return Join("\"", absl::StrReplaceAll(text, {{"\"", "\"\""}}), "\"");
}

std::optional<Number> ParseNumber(std::string_view text, char decimal_mark) {
  if (decimal_mark == '.') {
    if (const std::optional<double> plain = ParseReal(text)) return Number{*plain};
  }
  const bool ascii = std::all_of(text.begin(), text.end(), absl::ascii_isascii);
  const std::string respelled = ascii ? "" : ToAscii(text);
  if (!ascii) text = respelled;
  if (const std::optional<double> real = ParseGrouped(text, decimal_mark)) return Number{*real};
  if (const std::optional<Number> complex = ParseComplex(text, decimal_mark)) return complex;
  const std::string word = Lower(text);
  if (word == "true" || word == "false") return Number{word == "true" ? 1.0 : 0.0};
  return std::nullopt;
}

CellKind Classify(std::string_view text) {
  if (text.empty()) return CellKind::kEmpty;
  if (ParseNumber(text, '.') || ParseNumber(text, ',')) return CellKind::kNumber;
  if (IsMissingMark(text)) return CellKind::kMissing;
  const auto count = [&](auto matches) { return std::count_if(text.begin(), text.end(), matches); };
  // In 31.12.2024 the year is too long for a group of thousands.
  const bool dotted_date = count([](char c) { return c == '.'; }) == 2 && text.find('.') <= 2 &&
                           text.size() - text.rfind('.') > 4 &&
                           text.rfind('.') - text.find('.') <= 3;
  const bool date_or_time =
      dotted_date || count([](char c) { return c == '-' || c == '/' || c == ':'; }) >= 2;
  const auto* first = std::find_if(text.begin(), text.end(), absl::ascii_isalnum);
  // Past a currency sign or a unit, bytes beyond ASCII are the letters of some other script.
  const bool wordy =
      count(absl::ascii_isalpha) > 3 || count([](char c) { return (c & 0x80) != 0; }) > 3;
  return first != text.end() && IsDigit(*first) && !wordy && !date_or_time ? CellKind::kGarbled
                                                                           : CellKind::kText;
}

bool IsQualifiedNumber(std::string_view text) {
  TakeWord(text);
  return text.find('.') != text.npos && ParseReal(Trim(text));
}

bool EndsWithText(const std::vector<Cell>& cells) {
  return !cells.empty() && Classify(cells.back().text) == CellKind::kText;
}

std::string_view FirstText(const std::vector<Cell>& cells) {
  for (const Cell& cell : cells) {
    if (!cell.text.empty()) return cell.text;
  }
  return {};
}

size_t CountKind(const std::vector<Cell>& cells, size_t first, CellKind kind) {
  return std::count_if(cells.begin() + std::min(first, cells.size()), cells.end(),
                       [&](const Cell& cell) { return Classify(cell.text) == kind; });
}

}  // namespace pursuit::formats
