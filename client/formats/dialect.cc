#include "client/formats/dialect.h"

#include <algorithm>

namespace pursuit::formats {
namespace {

// Whether the cells are numbers, perhaps with holes and after a row's name.
bool IsNumeric(const std::vector<Cell>& cells, char delimiter) {
  size_t numbers = 0, holes = 0;
  for (const Cell& cell : cells) {
    const CellKind kind = Classify(cell.text);
    // In "1,5 200,5" the space is not one between thousands.
    if (delimiter == ',' && !cell.quoted && kind == CellKind::kNumber &&
        cell.text.find(' ') != cell.text.npos &&
        !ParseNumber(cell.text, '.').value_or(Number{}).is_complex) {
      return false;
    }
    numbers += kind == CellKind::kNumber;
    holes += kind == CellKind::kEmpty || kind == CellKind::kMissing ||
             (kind == CellKind::kText && &cell == cells.data());
  }
  return numbers > 0 && numbers + holes == cells.size();
}

int CountNumericLines(Lines lines, char delimiter) {
  std::vector<Cell> cells;
  int numeric = 0;
  size_t bytes = 0;
  for (int seen = 0; seen < kSampledLines && bytes < 1 << 20 && lines.Next();) {
    SplitCells(lines.text(), delimiter, cells);
    if (cells.empty()) continue;
    ++seen;
    bytes += lines.text().size();
    const bool split = cells.size() > 1 || delimiter == kNoDelimiter ||
                       (delimiter != ' ' && lines.text().find(delimiter) != std::string_view::npos);
    numeric += split && IsNumeric(cells, delimiter);
  }
  return numeric;
}

// Lines such as "1,5" are two whole numbers, or one with a decimal comma.
std::optional<char> SettleLoneCommas(Lines lines, const Input& input) {
  std::optional<Lines> doubtful;
  Index rows = 0;
  size_t names = 0;
  bool fraction_seen = false;
  for (std::vector<Cell> cells; lines.Next();) {
    SplitCells(lines.text(), ',', cells);
    if (cells.empty()) continue;
    if (rows == 0 && Classify(cells[0].text) == CellKind::kText) {
      names = cells.size();
      continue;
    }
    const std::string_view line = Trim(lines.text());
    if (cells.size() == 1 && cells[0].quoted) return std::nullopt;
    if (line.find('.') != line.npos || line.ends_with(',') || !ParseNumber(line, ',')) {
      return std::nullopt;
    }
    ++rows;
    if (cells.size() != 2) continue;
    if (!doubtful) doubtful = lines;
    const auto padded = [](const Cell& cell) {
      return cell.text.size() > 1 && cell.text[0] == '0';
    };
    fraction_seen |= (padded(cells[1]) && !padded(cells[0])) || cells[0].text == "-0";
  }
  if (!doubtful) return std::nullopt;
  if (const auto mark = input.options.text.decimal_mark) return *mark == ',' ? kNoDelimiter : ',';
  if (names == 2) return ',';
  if (fraction_seen) return kNoDelimiter;
  if (names != 1 && (input.options.matrix || rows == 1)) return ',';
  doubtful->Fail(Quote(doubtful->text()), " could be two numbers, or one with a decimal comma. ",
                 "Say which with --delimiter comma or --decimal comma");
}

}  // namespace

char FindDelimiter(const Lines& start, const Input& input) {
  char best = ',';
  int most = 0;
  for (const char delimiter : {'\t', ';', '|', ',', ' ', kNoDelimiter}) {
    const int numeric = CountNumericLines(start, delimiter);
    if (numeric > most) best = delimiter, most = numeric;
  }
  if (best == ',' || best == kNoDelimiter) {
    if (const std::optional<char> settled = SettleLoneCommas(start, input)) return *settled;
    // Lines that are not lone numbers then get the message of a table, which says more.
    if (best == kNoDelimiter && input.options.text.decimal_mark != ',') return ',';
  }
  return best;
}

char FindDecimalMark(const Lines& start, char delimiter, size_t first_column, const Input& input) {
  // The first cell that only a point explains, that only a comma does, and that both do but
  // differently.
  struct Witness {
    Index line = 0;
    std::string_view text;
  } point, comma, either;
  std::vector<Cell> cells;
  const auto study = [&](const Lines& lines) {
    SplitCells(lines.text(), delimiter, cells);
    for (size_t i = first_column; i < cells.size(); ++i) {
      const std::string_view text = cells[i].text;
      const bool has_comma = text.find(',') != text.npos;
      if (!has_comma && (point.line != 0 || text.find('.') == text.npos)) continue;
      const bool with_point = ParseNumber(text, '.').has_value();
      const bool with_comma = ParseNumber(text, ',').has_value();
      // Where semicolons are used, 1.200 is often twelve hundred.
      const bool doubtful = has_comma || delimiter == ';';
      Witness* witness = with_point != with_comma ? (with_point ? &point : &comma)
                         : with_point && doubtful ? &either
                                                  : nullptr;
      if (witness != nullptr && witness->line == 0) *witness = {lines.number(), text};
    }
  };
  // One witness is enough, since reading refuses every cell that disagrees with it.
  for (Lines lines = start; point.line == 0 && comma.line == 0 && lines.Next();) study(lines);
  if (point.line != 0) return '.';
  if (comma.line != 0) {
    input.Note("read commas as decimal marks");
    return ',';
  }
  if (either.line == 0) return '.';
  Fail("line ", either.line, ": the mark in ", Quote(either.text), " could set off decimals or ",
       "thousands. Say which with --decimal comma or --decimal point");
}

}  // namespace pursuit::formats
