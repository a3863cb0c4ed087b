// The header is found by the name, and not by the numbers below it, so that other columns may hold
// anything and end anywhere.

#include "client/formats/column.h"

#include <algorithm>
#include <functional>
#include <map>

#include "absl/strings/str_join.h"
#include "client/formats/dialect.h"
#include "client/formats/names.h"

namespace pursuit::formats {
namespace {

struct Row {
  // At the row's last line.
  Lines end;
  // The number of its first line.
  Index line = 0;
  std::vector<Cell> cells;
  // The count of its cells with the empty ones at its end.
  size_t width = 0;
};

// Moves to the next row that has cells. A quoted cell may run over several lines.
bool NextRow(Row& row, char delimiter) {
  while (row.end.Next()) {
    row.line = row.end.number();
    JoinQuotedLines(row.end, delimiter);
    row.width = SplitCells(row.end.text(), delimiter, row.cells);
    if (!row.cells.empty()) return true;
  }
  return false;
}

std::vector<Row> SampleRows(const Lines& start, char delimiter) {
  std::vector<Row> rows;
  size_t bytes = 0;
  for (Row row{start}; rows.size() < kSampledLines && (bytes < 1 << 20 || rows.size() < 3) &&
                       NextRow(row, delimiter);) {
    bytes += row.end.text().size();
    rows.push_back(row);
  }
  return rows;
}

std::vector<std::string> NamesOf(const Row& row) {
  std::vector<std::string> names;
  for (const Cell& cell : row.cells) names.push_back(Unquote(cell));
  return names;
}

size_t CountFilled(const Row& row) {
  return std::ranges::count_if(row.cells, [](const Cell& cell) { return !cell.text.empty(); });
}

// The measure that most rows have, and how many do.
template <class Measure>
std::pair<size_t, int> Usual(std::span<const Row> rows, Measure measure) {
  std::map<size_t, int> counts;
  std::pair<size_t, int> usual;
  for (const Row& row : rows) {
    const size_t value = std::invoke(measure, row);
    if (++counts[value] >= usual.second) usual = {value, counts[value]};
  }
  return usual;
}

class ColumnPicker {
 public:
  ColumnPicker(const Input& input, ColumnContent content)
      : input_(input),
        options_(input.options.text),
        numbers_(content == ColumnContent::kNumbers),
        start_(input) {}

  Column Pick() {
    const std::optional<char> stated = SkipPreamble(start_, options_);
    delimiter_ = stated ? *stated : FindDelimiterByName();
    const std::vector<Row> rows = SampleRows(start_, delimiter_);
    if (rows.empty()) Fail("it holds no table");
    const Row header = FindHeader(rows);
    FindPlace(header, rows);
    return ReadBelow(header);
  }

 private:
  bool HasName(const Row& row) const { return !FindName(NamesOf(row), input_.variable).empty(); }

  // The delimiter that sets the name apart, and else cuts the most lines alike.
  char FindDelimiterByName() const {
    char best = kNoDelimiter;
    std::pair<bool, int> most;
    for (const char delimiter : {'\t', ';', '|', ',', ' '}) {
      const std::vector<Row> rows = SampleRows(start_, delimiter);
      const std::pair<size_t, int> usual = Usual(rows, &Row::width);
      const auto [width, count] = usual;
      // Titles and names have spaces too, so those must give the table's width, and count half.
      const auto is_header = [&](const Row& row) {
        const bool fits =
            delimiter != ' ' || row.width == usual.first || row.width + 1 == usual.first;
        return row.width > 1 && fits && HasName(row);
      };
      const std::pair<bool, int> merit(std::ranges::any_of(rows, is_header),
                                       width > 1 ? count * (delimiter == ' ' ? 1 : 2) : 0);
      if (merit > most) best = delimiter, most = merit;
    }
    const bool alone = std::ranges::any_of(SampleRows(start_, kNoDelimiter),
                                           [&](const Row& row) { return HasName(row); });
    if (!alone || (most.first && most.second > 0)) return best;
    return numbers_ ? FindDelimiter(start_, input_) : kNoDelimiter;
  }

  // NumPy's savetxt writes the header as a comment, just above the first row.
  std::optional<Row> CommentedHeader(const Row& first) const {
    Row row{start_, first.line - 1};
    while (row.end.number() < row.line) row.end.Next();
    std::string_view text = row.end.text();
    text.remove_prefix(std::min(text.find_first_not_of("#%/ "), text.size()));
    row.width = SplitCells(text, delimiter_, row.cells);
    if (row.line <= start_.number() || row.width != first.width) return std::nullopt;
    return row;
  }

  // A title may hold the name too, but a header has more words.
  Row FindHeader(const std::vector<Row>& rows) const {
    const size_t width = Usual(rows, CountFilled).first;
    const bool by_number = Classify(input_.variable) == CellKind::kNumber;
    const Row *named = nullptr, *wordiest = nullptr;
    const auto words = [](const Row* row) { return CountKind(row->cells, 0, CellKind::kText); };
    for (const Row& row : rows) {
      const size_t filled = CountFilled(row);
      // A title is much narrower than the table, or is one cell above a wider row of words.
      const Row& next = rows[std::min<size_t>(&row - rows.data() + 1, rows.size() - 1)];
      const bool above_words = numbers_ && words(&next) > 1 && words(&next) == CountFilled(next);
      if (2 * (filled + 1) <= width || (row.cells.size() == 1 && (width > 2 || above_words))) {
        continue;
      }
      if (wordiest == nullptr || words(&row) > words(wordiest)) wordiest = &row;
      if (HasName(row) && (named == nullptr || words(&row) > words(named))) named = &row;
      // Below the first row of numbers, a number is data whatever it equals.
      if (by_number && 2 * CountKind(row.cells, 0, CellKind::kNumber) >= filled) break;
    }
    if (named != nullptr) {
      const bool sure = !by_number || named->cells[0].text.empty() ||
                        2 * words(named) > named->cells.size() || options_.header == true;
      if (sure) return *named;
      named->end.Fail(Quote(input_.variable), " could be data, or the name of a column. If the ",
                      "line is a header, use --header yes");
    }
    if (const auto comment = CommentedHeader(rows[0]); comment && HasName(*comment)) {
      return *comment;
    }
    if (wordiest == nullptr || (words(wordiest) == 0 && options_.header != true)) {
      Fail("it has no header, so leave out :", input_.variable);
    }
    return *wordiest;
  }

  void FindPlace(const Row& header, const std::vector<Row>& rows) {
    std::vector<std::string> names = NamesOf(header);
    const std::vector<size_t> places = FindName(names, input_.variable);
    if (places.size() > 1) {
      header.end.Fail("columns ", places[0] + 1, " and ", places[1] + 1, " are both named ",
                      Quote(input_.variable), ": rename one");
    }
    if (places.empty()) {
      std::erase(names, "");
      header.end.Fail("no column is named ", Quote(input_.variable), ". Pick one of ",
                      absl::StrJoin(names, ", "));
    }
    place_ = places[0];
    width_ = header.width;
    if (OmitsRowNames(header, rows)) ++place_, ++width_;
  }

  // R's write.table gives the rows' names no header, so each row is one cell wider than that.
  bool OmitsRowNames(const Row& header, std::span<const Row> rows) const {
    while (!rows.empty() && (rows[0].line <= header.line || IsUnits(rows[0]))) {
      rows = rows.subspan(1);
    }
    if (rows.empty() || Usual(rows, &Row::width).first <= header.width ||
        rows[0].cells.size() != header.cells.size() + 1) {
      return false;
    }
    const Cell& name = rows[0].cells[0];
    return options_.row_names.value_or(name.quoted ||
                                       (numbers_ && Classify(name.text) == CellKind::kText) ||
                                       (name.text == "1" && header.cells[0].text == "V1"));
  }

  void CheckRow(Row& row) const {
    // In a cell of text, " # " starts no comment.
    if (std::vector<Cell> all;
        row.width < width_ && SplitUncommented(row.end.text(), delimiter_, all) == width_) {
      row.cells = std::move(all);
      row.width = width_;
    }
    const bool too_long = row.cells.size() > width_;
    if (too_long || (delimiter_ == ' ' && row.width < width_)) {
      row.end.Fail(Quote(Trim(row.end.text())), " has ", row.cells.size(),
                   " cells, but the header has ", width_,
                   too_long ? ". Quote a cell that holds the delimiter or, if the first column "
                              "names the rows, use --row-names yes"
                            : ", and spaces cannot show which are empty");
    }
    if (numbers_ && place_ > 0 && place_ < row.cells.size() && !options_.row_names &&
        !row.cells[place_].text.empty()) {
      RefuseTotal(row.cells[0].text, row.end);
    }
  }

  // Whether the row under the header gives units, and so cannot be data.
  bool IsUnits(const Row& row) const {
    if (!numbers_ || CountKind(row.cells, 0, CellKind::kNumber) > 0) return false;
    const std::string_view own = place_ < row.cells.size() ? row.cells[place_].text : "";
    if (!own.empty() && own != "-") {
      return Classify(own) == CellKind::kText && !IsQualifiedNumber(own);
    }
    // This column has no unit, so another must show it, by having text above a number.
    Row next{row.end};
    NextRow(next, delimiter_);
    for (size_t i = 0; i < std::min(row.cells.size(), next.cells.size()); ++i) {
      if (Classify(row.cells[i].text) == CellKind::kText &&
          Classify(next.cells[i].text) == CellKind::kNumber) {
        return true;
      }
    }
    return false;
  }

  Column ReadBelow(const Row& header) const {
    Row row{header.end};
    Column column{.delimiter = delimiter_, .start = header.end};
    bool more = NextRow(row, delimiter_);
    // Only one, so that a column of text is not skipped whole.
    if (more && IsUnits(row)) {
      column.start = row.end;
      more = NextRow(row, delimiter_);
    }
    Index last_line = column.start.number(), gaps = 0, first_empty = 0;
    std::optional<Row> shortest;
    for (; more; more = NextRow(row, delimiter_)) {
      CheckRow(row);
      // Rows grow short where columns end. One that is short between longer ones may have lost any
      // of its cells.
      if (shortest && CountKind(row.cells, shortest->width, CellKind::kNumber) > 0) {
        shortest->end.Fail(Quote(Trim(shortest->end.text())), " has ", shortest->width,
                           " cells, but line ", row.line, " below it has ", row.cells.size());
      }
      gaps += row.line - last_line - 1;
      last_line = row.end.number();
      if (place_ >= row.cells.size() || row.cells[place_].text.empty()) {
        if (first_empty == 0) first_empty = row.line;
        continue;
      }
      if (first_empty != 0) {
        Fail("line ", first_empty, ": column ", Quote(input_.variable),
             " is empty, but goes on in line ", row.line);
      }
      if (row.width < (shortest ? shortest->width : width_)) shortest = row;
      column.entries.push_back({row.line, row.cells[place_]});
    }
    if (column.entries.empty()) Fail("column ", Quote(input_.variable), " has nothing below it");
    input_.Note("took line ", header.line, " for the header, and read from line ",
                column.entries[0].line);
    NoteSkippedLines(gaps, input_);
    if (shortest && shortest->width < header.cells.size()) {
      input_.Note("line ", shortest->line, " has fewer cells than the header. Those that it has ",
                  "were taken for the first columns");
    }
    if (first_empty != 0) {
      input_.Note("column ", Quote(input_.variable), " is empty from line ", first_empty,
                  " on, so its length is ", column.entries.size());
    }
    return column;
  }

  const Input& input_;
  const TextOptions& options_;
  const bool numbers_;
  Lines start_;
  char delimiter_ = kNoDelimiter;
  // The column's place in a row, and the most cells that a row may have.
  size_t place_ = 0;
  size_t width_ = 0;
};

}  // namespace

Column PickColumn(const Input& input, ColumnContent content) {
  return ColumnPicker(input, content).Pick();
}

}  // namespace pursuit::formats
