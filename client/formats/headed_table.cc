#include "client/formats/headed_table.h"

#include <algorithm>
#include <functional>
#include <map>

#include "absl/strings/str_join.h"
#include "client/formats/dialect.h"
#include "client/formats/names.h"

namespace pursuit::formats {
namespace {

// Moves to the next row that has cells. A quoted cell may run over several lines.
bool NextRow(TableRow& row, char delimiter) {
  while (row.end.Next()) {
    row.line = row.end.number();
    JoinQuotedLines(row.end, delimiter);
    row.width = SplitCells(row.end.text(), delimiter, row.cells);
    if (!row.cells.empty()) return true;
  }
  return false;
}

std::vector<TableRow> SampleRows(const Lines& start, char delimiter) {
  std::vector<TableRow> rows;
  size_t bytes = 0;
  for (TableRow row{start}; rows.size() < kSampledLines &&
                            (bytes < kSampledBytes || rows.size() < 3) &&
                            NextRow(row, delimiter);) {
    bytes += row.end.text().size();
    rows.push_back(row);
  }
  return rows;
}

std::vector<std::string> NamesOf(const TableRow& row) {
  std::vector<std::string> names;
  names.reserve(row.cells.size());
  for (const Cell& cell : row.cells) names.push_back(Unquote(cell));
  return names;
}

size_t CountFilled(const TableRow& row) {
  return std::ranges::count_if(row.cells, [](const Cell& cell) { return !cell.text.empty(); });
}

// The measure that most rows have, and how many do.
template <class Measure>
std::pair<size_t, int> Usual(std::span<const TableRow> rows, Measure measure) {
  std::map<size_t, int> counts;
  std::pair<size_t, int> usual;
  for (const TableRow& row : rows) {
    const size_t value = std::invoke(measure, row);
    if (++counts[value] >= usual.second) usual = {value, counts[value]};
  }
  return usual;
}

}  // namespace

HeadedTable::HeadedTable(const Input& input, std::string name, ColumnContent content)
    : input_(input),
      options_(input.options.text),
      name_(std::move(name)),
      numbers_(content == ColumnContent::kNumbers),
      start_(input),
      header_{start_} {
  const std::optional<char> stated = SkipPreamble(start_, options_);
  delimiter_ = stated ? *stated : FindDelimiterByName();
  const std::vector<TableRow> rows = SampleRows(start_, delimiter_);
  if (rows.empty()) Fail("it holds no table");
  header_ = FindHeader(rows);
  names_ = NamesOf(header_);
  names_.resize(header_.width);
  omits_row_names_ = OmitsRowNames(rows);
  if (omits_row_names_) names_.insert(names_.begin(), "");
}

void HeadedTable::NoteLayout(const Lines& start) const {
  input_.Note("took line ", header_.line, " for the header",
              start.number() > header_.end.number()
                  ? Join(", and skipped line ", start.number(), " as a row of units")
                  : "",
              omits_row_names_ ? ". It is one cell short, so the first column names the rows" : "");
}

size_t HeadedTable::PlaceOf(const std::string& name) const {
  const std::vector<size_t> places = FindName(names_, name);
  if (places.size() > 1) {
    header_.end.Fail("columns ", places[0] + 1, " and ", places[1] + 1, " are both named ",
                     Quote(name), ": rename one");
  }
  if (places.empty()) {
    std::vector<std::string> names = names_;
    std::erase(names, "");
    header_.end.Fail("no column is named ", Quote(name), ". Pick one of ",
                     absl::StrJoin(names, ", "));
  }
  return places[0];
}

Lines HeadedTable::StartOfData(size_t place) const {
  TableRow row{header_.end};
  // Only one, so that a column of text is not skipped whole.
  return NextRow(row, delimiter_) && IsUnits(row, place) ? row.end : header_.end;
}

bool HeadedTable::Next(TableRow& row) const {
  if (!NextRow(row, delimiter_)) return false;
  const size_t width = names_.size();
  // In a cell of text, " # " starts no comment.
  const bool may_be_cut = row.width < width || (!numbers_ && EndsWithText(row.cells));
  if (std::vector<Cell> all;
      may_be_cut && SplitUncommented(row.end.text(), delimiter_, all) == width) {
    row.cells = std::move(all);
    row.width = width;
  }
  const bool too_long = row.cells.size() > width;
  if (too_long || (delimiter_ == ' ' && row.width < width)) {
    row.end.Fail(Quote(Trim(row.end.text())), " has ", row.cells.size(),
                 " cells, but the header has ", width,
                 too_long ? ". Quote a cell that holds the delimiter or, if the first column "
                            "names the rows, use --row-names yes"
                          : ", and spaces cannot show which are empty");
  }
  return true;
}

bool HeadedTable::HasName(const TableRow& row) const {
  return !name_.empty() && !FindName(NamesOf(row), name_).empty();
}

// The delimiter that sets the name apart, and else cuts the most lines alike.
char HeadedTable::FindDelimiterByName() const {
  char best = kNoDelimiter;
  std::pair<bool, int> most;
  for (const char delimiter : {'\t', ';', '|', ',', ' '}) {
    const std::vector<TableRow> rows = SampleRows(start_, delimiter);
    const std::pair<size_t, int> usual = Usual(rows, &TableRow::width);
    const auto [width, count] = usual;
    // Titles and names have spaces too, so those must give the table's width, and count half.
    const auto is_header = [&](const TableRow& row) {
      const bool fits =
          delimiter != ' ' || row.width == usual.first || row.width + 1 == usual.first;
      return row.width > 1 && fits && HasName(row);
    };
    const std::pair<bool, int> merit(std::ranges::any_of(rows, is_header),
                                     width > 1 ? count * (delimiter == ' ' ? 1 : 2) : 0);
    if (merit > most) {
      best = delimiter;
      most = merit;
    }
  }
  const bool alone = std::ranges::any_of(SampleRows(start_, kNoDelimiter),
                                         [&](const TableRow& row) { return HasName(row); });
  if (!alone || (most.first && most.second > 0)) return best;
  return numbers_ ? FindDelimiter(start_, input_) : kNoDelimiter;
}

// NumPy's savetxt writes the header as a comment, just above the first row.
std::optional<TableRow> HeadedTable::CommentedHeader(const TableRow& first) const {
  TableRow row{start_, first.line - 1};
  while (row.end.number() < row.line) row.end.Next();
  std::string_view text = row.end.text();
  text.remove_prefix(std::min(text.find_first_not_of("#%/ "), text.size()));
  row.width = SplitCells(text, delimiter_, row.cells);
  if (row.line <= start_.number() || row.width != first.width) return std::nullopt;
  return row;
}

// Whether the name in `row`, which is one of `rows`, is a value in a column of text: it stands
// beside numbers and above none, and a row of words above covers it.
bool HeadedTable::IsValue(const TableRow& row, const TableRow& above,
                          const std::vector<TableRow>& rows) const {
  if (Classify(name_) == CellKind::kNumber || CountKind(row.cells, 0, CellKind::kNumber) == 0 ||
      CountFilled(above) + 1 < CountFilled(row) || CountFilled(above) == 1) {
    return false;
  }
  const size_t place = FindName(NamesOf(row), name_)[0];
  const std::vector<Cell>& below = (&row == &rows.back() ? row : *(&row + 1)).cells;
  return place >= below.size() || Classify(below[place].text) != CellKind::kNumber;
}

// A title may hold the name too, but a header has more words.
TableRow HeadedTable::FindHeader(const std::vector<TableRow>& rows) const {
  const size_t width = Usual(rows, CountFilled).first;
  const bool by_number = Classify(name_) == CellKind::kNumber;
  const TableRow *named = nullptr, *wordiest = nullptr;
  const auto words = [](const TableRow* row) { return CountKind(row->cells, 0, CellKind::kText); };
  for (const TableRow& row : rows) {
    const size_t filled = CountFilled(row);
    // A title is much narrower than the table, or is one cell above a wider row of words.
    const TableRow& next = rows[std::min<size_t>(&row - rows.data() + 1, rows.size() - 1)];
    const bool above_words = numbers_ && words(&next) > 1 && words(&next) == CountFilled(next);
    if (2 * (filled + 1) <= width || (row.cells.size() == 1 && (width > 2 || above_words))) {
      continue;
    }
    if (wordiest == nullptr || words(&row) > words(wordiest)) wordiest = &row;
    if (HasName(row) && (named == nullptr || words(&row) > words(named))) named = &row;
    // Below the first row of numbers, a number is data whatever it equals.
    if (by_number && 2 * CountKind(row.cells, 0, CellKind::kNumber) >= filled) break;
  }
  if (named != nullptr && wordiest < named && IsValue(*named, *wordiest, rows)) {
    named->end.Fail(Quote(name_), " is in a row of data, and line ", wordiest->line,
                    " has no column of that name. Pick one of ",
                    absl::StrJoin(NamesOf(*wordiest), ", "),
                    ". If the header is here, use --skip-lines ", named->line - 1);
  }
  if (named != nullptr) {
    const bool sure = !by_number || named->cells[0].text.empty() ||
                      2 * words(named) > named->cells.size() || options_.header == true;
    if (sure) return *named;
    named->end.Fail(Quote(name_), " could be data, or the name of a column. If the ",
                    "line is a header, use --header yes");
  }
  if (const auto comment = CommentedHeader(rows[0]); comment && HasName(*comment)) {
    return *comment;
  }
  if (wordiest == nullptr || (words(wordiest) == 0 && options_.header != true)) {
    if (input_.variable.empty()) Fail("it has no header, so no column is named ", Quote(name_));
    Fail("it has no header, so leave out :", name_);
  }
  return *wordiest;
}

// R's write.table gives the rows' names no header, so each row is one cell wider than that.
bool HeadedTable::OmitsRowNames(std::span<const TableRow> rows) const {
  const std::vector<size_t> named = FindName(names_, name_);
  const size_t place = named.empty() ? kNoPlace : named[0];
  while (!rows.empty() && (rows[0].line <= header_.line || IsUnits(rows[0], place))) {
    rows = rows.subspan(1);
  }
  if (rows.empty() || Usual(rows, &TableRow::width).first <= header_.width ||
      rows[0].cells.size() != header_.cells.size() + 1) {
    return false;
  }
  const Cell& name = rows[0].cells[0];
  return options_.row_names.value_or(name.quoted ||
                                     (numbers_ && Classify(name.text) == CellKind::kText) ||
                                     (name.text == "1" && header_.cells[0].text == "V1"));
}

// Whether the row under the header gives units, and so cannot be data.
bool HeadedTable::IsUnits(const TableRow& row, size_t place) const {
  if (!numbers_ || CountKind(row.cells, 0, CellKind::kNumber) > 0) return false;
  const std::string_view own = place < row.cells.size() ? row.cells[place].text : "";
  if (!own.empty() && own != "-") {
    return Classify(own) == CellKind::kText && !IsQualifiedNumber(own);
  }
  // This column has no unit, so another must show it, by having text above a number.
  TableRow next{row.end};
  NextRow(next, delimiter_);
  for (size_t i = 0; i < std::min(row.cells.size(), next.cells.size()); ++i) {
    if (Classify(row.cells[i].text) == CellKind::kText &&
        Classify(next.cells[i].text) == CellKind::kNumber) {
      return true;
    }
  }
  return false;
}

}  // namespace pursuit::formats
