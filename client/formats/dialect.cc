#include "client/formats/dialect.h"

#include <algorithm>

namespace pursuit::formats {
namespace {

constexpr std::string_view kTotals[] = {"total", "totals", "subtotal", "grand total", "sum"};
constexpr std::string_view kMeans[] = {"mean", "average"};

bool IsNamed(std::string_view row_name, std::span<const std::string_view> words) {
  row_name.remove_suffix(row_name.ends_with(':') ? 1 : 0);
  return std::ranges::count(words, Lower(row_name)) > 0;
}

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
  for (int seen = 0; seen < kSampledLines && bytes < kSampledBytes && lines.Next();) {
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

std::optional<char> SkipPreamble(Lines& lines, const TextOptions& options) {
  while (lines.number() < options.skip_lines && lines.Next()) continue;
  Lines next = lines;
  std::string_view text = next.Next() ? next.text() : "";
  if (text.starts_with('"') && text.ends_with('"')) text = text.substr(1, text.size() - 2);
  // Saving the file again pads the line with delimiters.
  if (text.size() < 5 || Lower(text.substr(0, 4)) != "sep=" ||
      text.find_first_not_of(text[4], 4) != text.npos) {
    return options.delimiter;
  }
  lines = next;
  return options.delimiter.value_or(text[4]);
}

char FindDelimiter(const Lines& start, const Input& input) {
  char best = ',';
  int most = 0;
  for (const char delimiter : {'\t', ';', '|', ',', ' ', kNoDelimiter}) {
    const int numeric = CountNumericLines(start, delimiter);
    if (numeric > most) {
      best = delimiter;
      most = numeric;
    }
  }
  if (best == ',' || best == kNoDelimiter) {
    if (const std::optional<char> settled = SettleLoneCommas(start, input)) return *settled;
    // Lines that are not lone numbers then get the message of a table, which says more.
    if (best == kNoDelimiter && input.options.text.decimal_mark != ',') return ',';
  }
  return best;
}

void DecimalMarkFinder::Study(std::string_view cell, Index line) {
  const bool has_comma = cell.find(',') != cell.npos;
  if (settled() || (!has_comma && cell.find('.') == cell.npos)) return;
  const bool with_point = ParseNumber(cell, '.').has_value();
  if (with_point != ParseNumber(cell, ',').has_value()) {
    mark_ = with_point ? '.' : ',';
  } else if (with_point && !doubtful_) {
    // Where semicolons are used, 1.200 is often twelve hundred.
    doubtful_ = has_comma || delimiter_ == ';';
    if (!doubtful_ && doubtful_line_ != 0) return;
    doubtful_line_ = line;
    doubtful_cell_ = cell;
  }
}

void DecimalMarkFinder::Consult(const Lines& start) {
  if (settled() || doubtful_line_ == 0) return;
  DecimalMarkFinder all(delimiter_);
  std::vector<Cell> cells;
  for (Lines lines = start; !all.settled() && lines.Next();) {
    SplitCells(lines.text(), delimiter_, cells);
    for (const Cell& cell : cells) all.Study(cell.text, lines.number());
  }
  if (doubtful_) {
    mark_ = all.mark_;
  } else {
    // A cell such as 3,4 may be a list, so it is too little to make thousands of 1.200.
    doubtful_ = all.mark_ == ',';
  }
}

char DecimalMarkFinder::Conclude(const Input& input) const {
  if (in_doubt()) {
    Fail("line ", doubtful_line_, ": the mark in ", Quote(doubtful_cell_), " could set off ",
         "decimals or thousands. Say which with --decimal comma or --decimal point");
  }
  if (mark_ == ',') input.Note("read commas as decimal marks");
  return mark_.value_or('.');
}

void CheckForSummary(std::string_view row_name, const Lines& lines, const Input& input) {
  if (IsNamed(row_name, kTotals)) {
    lines.Fail("the row ", Quote(row_name),
               " looks like no data. Remove it, or use --row-names yes");
  }
  NoteSummary(row_name, lines, input);
}

void NoteSummary(std::string_view row_name, const Lines& lines, const Input& input) {
  if (!IsNamed(row_name, kTotals) && !IsNamed(row_name, kMeans)) return;
  // These may be categories too, but a summary is among the last rows.
  Lines below = lines;
  for (int count = 0; below.Next(); ++count) {
    if (count == 4) return;
  }
  input.Note("read the row ", Quote(row_name), " in line ", lines.number(),
             " as data. If it sums up the others, remove it");
}

void NoteSkippedLines(Index count, const Input& input) {
  if (count == 0) return;
  input.Note("skipped ", count, count == 1 ? " line" : " lines", " with no cells or a comment");
}

}  // namespace pursuit::formats
