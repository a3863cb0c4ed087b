// Text tables as people save them. The rule throughout: a line or a column is skipped only if it
// cannot be data, and then with a note. What could be either is refused.

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "client/formats/column.h"
#include "client/formats/dialect.h"
#include "client/formats/names.h"
#include "client/formats/selection.h"

namespace pursuit::formats {
namespace {

using Cells = std::vector<Cell>;

bool IsOneOf(std::string_view text, std::initializer_list<std::string_view> words) {
  return std::count(words.begin(), words.end(), Lower(text)) > 0;
}

// Whether the cells from `first` on are 0, 1, 2, ..., which is how pandas names columns.
bool CountsFromZero(const Cells& cells, size_t first) {
  for (size_t i = first; i < cells.size(); ++i) {
    if (cells[i].text != std::to_string(i - first)) return false;
  }
  return first < cells.size();
}

// Nothing for a hole.
std::optional<Number> ParseEntry(std::string_view text, char mark, const TextOptions& options) {
  const std::optional<Number> number = ParseNumber(text, mark);
  const bool finite =
      number && std::isfinite(number->value.real()) && std::isfinite(number->value.imag());
  return finite || options.allow_nonfinite ? number : std::nullopt;
}

// Why ParseEntry gave nothing for a cell that is not empty.
std::string DescribeHole(std::string_view text, char mark) {
  if (ParseNumber(text, mark) || Classify(text) != CellKind::kNumber) {
    return Join(" holds ", Quote(text), ", which is not a finite number");
  }
  return Join(" holds ", Quote(text), ", but the decimal mark is a ",
              mark == '.' ? "point" : "comma");
}

// The first complex number makes the whole table complex.
void Append(const Number& number, Tensor& table) {
  std::vector<double>& values = table.values;
  if (number.is_complex && !table.is_complex) {
    values.resize(2 * values.size());
    for (size_t i = values.size() / 2; i-- > 0;) values[2 * i] = std::exchange(values[i], 0);
    table.is_complex = true;
  }
  values.push_back(number.value.real());
  if (table.is_complex) values.push_back(number.value.imag());
}

char FindDecimalMark(const Column& column, const Input& input) {
  DecimalMarkFinder finder(column.delimiter);
  for (const auto& [line, cell] : column.entries) finder.Study(cell.text, line);
  finder.Consult(column.start);
  return finder.Conclude(input);
}

Tensor ReadColumn(const Input& input) {
  const TextOptions& options = input.options.text;
  const Column column = PickColumn(input, ColumnContent::kNumbers);
  const char mark = options.decimal_mark ? *options.decimal_mark : FindDecimalMark(column, input);
  Tensor tensor{.shape = {std::ssize(column.entries), 1}};
  if (input.options.matrix) tensor.column_names = {Utf8Name(column.name)};
  for (const auto& [line, cell] : column.entries) {
    const std::optional<Number> number = ParseEntry(cell.text, mark, options);
    if (!number) {
      Fail("line ", line, ": column ", Quote(input.variable), DescribeHole(cell.text, mark));
    }
    Append(*number, tensor);
  }
  return tensor;
}

class TableReader {
 public:
  explicit TableReader(const Input& input)
      : input_(input), options_(input.options.text), start_(input) {}

  // Reads the whole table, whose form it finds from the numbers.
  Tensor Read() {
    const std::optional<char> stated = SkipPreamble(start_, options_);
    delimiter_ = stated ? *stated : FindDelimiter(start_, input_);
    FindColumns();
    SkipToData();
    FindRowNames();
    CheckForRemark();
    CheckHeaderWidth();
    mark_ = options_.decimal_mark ? *options_.decimal_mark : FindDecimalMark();
    return ReadRows();
  }

  // Reads the chosen columns of a table whose header has been found by a name in it.
  Tensor Read(const Selection& selection) {
    selection_ = &selection;
    start_ = selection.start;
    delimiter_ = selection.table.delimiter();
    width_ = selection.places.size();
    for (const size_t place : selection.places) header_.push_back({selection.table.names()[place]});
    if (Lines lines = start_; NextRow(lines, first_row_) == 0) Fail("nothing is below its header");
    if (!selection.may_name_rows) options_.row_names = false;
    text_names_ = selection.may_name_rows && selection.starts_with_text;
    FindRowNames();
    mark_ = options_.decimal_mark ? *options_.decimal_mark : FindDecimalMark();
    Tensor table = ReadRows();
    table.columns_chosen = true;
    return table;
  }

 private:
  // Moves to the next line that has cells. Returns their count with the empty ones at its end, or
  // 0 if there is no such line.
  size_t NextRow(Lines& lines, Cells& cells) const {
    if (selection_ != nullptr) return NextSelectedRow(lines, cells);
    while (lines.Next()) {
      JoinQuotedLines(lines, delimiter_);
      const size_t width = SplitCells(lines.text(), delimiter_, cells);
      if (!cells.empty()) return width;
    }
    return 0;
  }

  size_t NextSelectedRow(Lines& lines, Cells& cells) const {
    TableRow row{lines};
    if (!selection_->table.Next(row)) return 0;
    lines = row.end;
    // A row that lacks cells may have lost any of them.
    if (const size_t named = selection_->table.named_width(); row.width < named) {
      lines.Fail(Quote(Trim(lines.text())), " has ", row.width, row.width == 1 ? " cell" : " cells",
                 ", but the header has ", named);
    }
    row.cells.resize(selection_->table.names().size());
    cells.clear();
    for (const size_t place : selection_->places) cells.push_back(row.cells[place]);
    return cells.size();
  }

  char FindDecimalMark() const {
    DecimalMarkFinder finder(delimiter_);
    Lines lines = start_;
    for (Cells cells; !finder.settled() && NextRow(lines, cells) > 0;) {
      for (size_t i = first_; i < cells.size(); ++i) finder.Study(cells[i].text, lines.number());
    }
    if (selection_ != nullptr) finder.Consult(start_);
    return finder.Conclude(input_);
  }

  // Takes the width and the empty margin that most rows have, and whether they start with text.
  void FindColumns() {
    // For each count of cells, the number of rows that have it.
    std::map<size_t, int> widths;
    // For each count of cells with the empty ones, the most that a row of numbers fills.
    std::map<size_t, size_t> filled;
    int rows = 0, named = 0, most = 0;
    Lines lines = start_;
    margin_ = std::string::npos;
    size_t bytes = 0, usual = 0;
    for (Cells cells; rows < kSampledLines && bytes < kSampledBytes;) {
      const size_t padded = NextRow(lines, cells);
      if (padded == 0) break;
      const size_t numbers = CountKind(cells, 0, CellKind::kNumber);
      const size_t holes = CountKind(cells, 0, CellKind::kEmpty);
      if (2 * numbers + holes < cells.size() || numbers == 0) continue;
      ++rows;
      bytes += lines.text().size();
      if (const int count = ++widths[cells.size()]; count > most) {
        most = count;
        width_ = cells.size();
        usual = padded;
      }
      if (numbers + holes == cells.size()) filled[padded] = std::max(filled[padded], cells.size());
      size_t empty = 0;
      while (cells[empty].text.empty()) ++empty;
      margin_ = std::min(margin_, empty);
      named += Classify(cells[empty].text) == CellKind::kText;
    }
    if (rows == 0) FailWithoutNumbers();
    text_names_ = options_.row_names.value_or(true) && width_ > margin_ + 1 && 2 * named > rows;
    // Most rows may lack the columns that end early.
    width_ = std::max(width_, filled[usual]);
  }

  [[noreturn]] void FailWithoutNumbers() const {
    Lines lines = start_;
    Cells cells;
    if (NextRow(lines, cells) == 0) Fail("it holds no numbers");
    // The first line may be a header, so the second says more.
    if (Lines second = lines; NextRow(second, cells) > 0) lines = second;
    lines.Fail(Quote(Trim(lines.text())), " is not a row of numbers, and nor is any other line");
  }

  // Whether the line can only be a title or a header.
  bool IsHeading(const Cells& cells, const Lines& lines) const {
    const size_t first = margin_ + (text_names_ || options_.row_names == true);
    const size_t numbers = CountKind(cells, first, CellKind::kNumber);
    const size_t words = CountKind(cells, cells.size() == width_ ? first : 0, CellKind::kText);
    if (numbers == 1 && cells.back().text == "*") return false;  // MATLAB's common factor.
    if (cells.size() != width_) return words > 0 && words >= numbers;
    if (words > numbers) return width_ > 1 || !IsQualifiedNumber(cells[0].text);
    Lines ahead = lines;
    Cells next;
    if (!cells[margin_].text.empty() || NextRow(ahead, next) == 0) return false;
    // An empty row of a single column, between a title and a header.
    if (width_ == 1) return Classify(next[0].text) == CellKind::kText;
    // An empty corner over row names, beside columns that are named by numbers.
    return options_.header != false && next.size() == width_ && !next[margin_].text.empty() &&
           (text_names_ || CountsFromZero(cells, margin_ + 1));
  }

  // Leaves `start_` just before the first row of numbers.
  void SkipToData() {
    Cells cells;
    Lines lines = start_;
    std::vector<Index> skipped;
    const auto skip = [&] {
      // A header may be followed by a row of units, but not after a gap.
      if (header_.size() != width_ || cells.size() != width_ ||
          lines.first_number() > start_.number() + 1) {
        header_ = cells;
        header_line_ = lines.number();
      }
      skipped.push_back(lines.number());
      start_ = lines;
    };
    bool more = NextRow(lines, cells) > 0;
    for (; more && IsHeading(cells, lines); more = NextRow(lines, cells) > 0) skip();
    if (more && options_.header == true && header_.size() != width_ &&
        header_.size() + 1 != width_) {
      skip();
      more = NextRow(lines, cells) > 0;
    }
    if (!more) FailWithoutNumbers();
    first_row_ = cells;
    if (skipped.empty() && !options_.header) CheckForNumberedHeader(lines);
    if (skipped.size() == 1) input_.Note("skipped line ", skipped[0], " as a title or header");
    if (skipped.size() > 1) {
      input_.Note(
          "skipped lines ", skipped[0], " to ", skipped.back(), " as titles or headers",
          header_.size() == width_ ? Join(". Line ", header_line_, " names the columns") : "");
    }
  }

  // pandas, told to leave out its index, still writes the header 0,1,2.
  void CheckForNumberedHeader(const Lines& first) const {
    Lines lines = first;
    Cells next;
    if (!CountsFromZero(first_row_, 0) || NextRow(lines, next) == 0) return;
    const bool fractions = std::all_of(next.begin(), next.end(), [](const Cell& cell) {
      return cell.text.find_first_of(".,e") != cell.text.npos;
    });
    if (fractions && width_ >= 3) {
      first.Fail(Quote(first.text()), " could be data, or the numbers of the columns. ",
                 "Say which with --header no or --header yes");
    }
    if (fractions || width_ >= 3) {
      input_.Note("read line ", first.number(),
                  " as data. If it numbers the columns, use --header yes");
    }
  }

  // Decides whether the first column after the margin names the rows, and sets `first_`.
  void FindRowNames() {
    const Cell& name = first_row_[std::min(margin_, first_row_.size() - 1)];
    const bool short_header = !header_.empty() && header_.size() + 1 == width_;
    const bool empty_corner =
        header_.size() == width_ && IsOneOf(header_[margin_].text, {"", "unnamed: 0"});
    // R quotes its row numbers and, in write.table, gives them no header.
    const bool quoted_alone = name.quoted && !first_row_.back().quoted;
    const bool r_numbers = short_header
                               ? quoted_alone || (name.text == "1" && header_[0].text == "V1")
                               : quoted_alone && name.text == "1";
    const bool names = options_.row_names.value_or(width_ > margin_ + 1 &&
                                                   (text_names_ || empty_corner || r_numbers));
    names_are_certain_ = options_.row_names || empty_corner || r_numbers;
    first_ = margin_ + names;
    if (first_ >= width_) Fail("it has one column, so that cannot hold the rows' names");
    if (names && short_header) header_.insert(header_.begin(), Cell{});
    if (!names) return;
    const std::string_view title = header_.size() == width_ ? header_[margin_].text : "";
    input_.Note("skipped the first column, which names the rows",
                title.empty() ? "" : ": " + Quote(title));
  }

  // A first row with a remark beside it has as many words as a title.
  void CheckForRemark() const {
    const auto is_number = [](const Cell& cell) {
      return Classify(cell.text) == CellKind::kNumber;
    };
    if (header_.size() <= width_ || delimiter_ == ' ' || options_.header ||
        !std::all_of(header_.begin() + first_, header_.begin() + width_, is_number)) {
      return;
    }
    Fail("line ", header_line_,
         ": it could be a title, or a row with a remark beside it. If it is ",
         "a title, use --skip-lines ", header_line_,
         ". If not, pick columns by name, or remove the remark");
  }

  // A header that is wider than the rows may mean that they have all lost a column.
  void CheckHeaderWidth() {
    if (header_.size() <= width_ || delimiter_ == ' ' || width_ == 1 ||
        CountKind(header_, 0, CellKind::kEmpty) > 0 || options_.header == false) {
      return;
    }
    Lines lines = start_;
    if (NextRow(lines, first_row_) >= header_.size()) {
      lines.Fail("column ", first_row_.size() + 1, " is empty, though the header names it. ",
                 "If that is a title, use --header no", HintToPick());
    }
    lines.Fail("it has ", first_row_.size(), " cells, but the header has ", header_.size(),
               ". If that is a title, use --header no");
  }

  std::string HintToPick() const {
    if (width_ <= first_ + 1 || selection_ != nullptr) return "";
    return Join(". To read one column, which may end before the others, use ", input_.name, ":NAME",
                header_.empty() ? " and a header" : "");
  }

  // `padded` counts the empty cells at the row's end too.
  void CheckRow(Cells& cells, size_t padded, const Lines& lines, bool is_first) const {
    if (cells.size() < width_ && padded >= width_) cells.resize(width_);
    if (cells.size() != width_) {
      const size_t count = std::max(cells.size(), std::min(padded, width_));
      lines.Fail(Quote(Trim(lines.text())), " has ", count, count == 1 ? " cell" : " cells",
                 ", but most rows ", count > width_ ? "fill only " : "have ", width_,
                 is_first ? ". If it is a title, use --skip-lines" : "",
                 header_.empty() ? "" : HintToPick());
    }
    for (size_t i = 0; i < margin_; ++i) {
      if (!cells[i].text.empty()) lines.Fail("column ", i + 1, " is empty in the rows above");
    }
    // The rows' names tell of a total even if they are not among the columns.
    if (selection_ != nullptr && !selection_->may_name_rows && !input_.options.text.row_names) {
      Cells all;
      SplitCells(lines.text(), delimiter_, all);
      CheckForSummary(FirstText(all), lines, input_);
    }
    if (first_ == margin_ || options_.row_names) return;
    const std::string_view name = cells[margin_].text;
    if (names_are_certain_) return NoteSummary(name, lines, input_);
    if (Classify(name) == CellKind::kNumber) {
      lines.Fail("the first column holds ", Quote(name), " here and text in other rows. ",
                 "If it names the rows, use --row-names yes");
    }
    CheckForSummary(name, lines, input_);
  }

  std::string NameOfColumn(size_t column) const {
    if (selection_ == nullptr) return Join("column ", column + 1);
    const std::string_view name = header_[column].text;
    return Join("column ", name.empty() ? Join(selection_->places[column] + 1) : Quote(name));
  }

  Number ReadCell(const Cells& cells, size_t column, const Lines& lines, bool is_first) const {
    const std::string_view text = cells[column].text;
    if (const std::optional<Number> number = ParseEntry(text, mark_, options_)) return *number;
    if (text.empty()) {
      lines.Fail(NameOfColumn(column), " is empty",
                 is_first && selection_ == nullptr ? ". If the line is no data, use --skip-lines"
                                                   : HintToPick());
    }
    const bool perhaps_header = is_first && header_.empty() && !ParseNumber(text, mark_);
    lines.Fail(NameOfColumn(column), DescribeHole(text, mark_),
               perhaps_header                      ? ". If the line is a header, use --header yes"
               : selection_ != nullptr             ? HintToDrop(header_[column].text)
               : Classify(text) == CellKind::kText ? HintToPick()
                                                   : "");
  }

  Tensor ReadRows() const {
    Tensor table;
    Index rows = 0, last_line = start_.number(), gaps = 0;
    Lines lines = start_;
    for (Cells cells;; ++rows) {
      const size_t padded = NextRow(lines, cells);
      if (padded == 0) break;
      CheckRow(cells, padded, lines, rows == 0);
      gaps += lines.first_number() - last_line - 1;
      last_line = lines.number();
      for (size_t column = first_; column < width_; ++column) {
        Append(ReadCell(cells, column, lines, rows == 0), table);
      }
    }
    NoteSkippedLines(gaps, input_);
    table.shape = {rows, static_cast<Index>(width_ - first_)};
    CheckForIndexColumn(table);
    for (size_t i = first_; input_.options.matrix && header_.size() == width_ && i < width_; ++i) {
      table.column_names.push_back(Utf8Name(Unquote(header_[i])));
    }
    return table;
  }

  // A first column that counts the rows may be an index or a regressor.
  void CheckForIndexColumn(const Tensor& table) const {
    const Index rows = table.shape[0], stride = table.shape[1] * table.width();
    const double from = table.values[0];
    if (options_.row_names || first_ > margin_ || table.shape[1] == 1 || rows < 2) return;
    for (Index row = 0; row < rows; ++row) {
      if ((from != 0 && from != 1) || table.values[row * stride] != from + row) return;
    }
    const bool suspect =
        (header_.size() == width_ && IsOneOf(header_[margin_].text, {"index", "id", "row"})) ||
        (!header_.empty() && header_.size() + 1 == width_ && width_ > 2);
    constexpr const char* kAdvice = "--row-names yes skips it, and --row-names no reads it as data";
    if (suspect) Fail("line ", start_.number(), ": the first column counts the rows. ", kAdvice);
    if (rows >= 4) input_.Note("the first column counts the rows, and was read. ", kAdvice);
  }

  const Input& input_;
  TextOptions options_;
  // If there is one, a row is only the cells that it chooses.
  const Selection* selection_ = nullptr;
  Lines start_;
  char delimiter_ = ',';
  char mark_ = '.';
  // A row has `width_` cells. The first `margin_` are empty, and those from `first_` on are
  // read.
  size_t width_ = 0;
  size_t margin_ = 0;
  size_t first_ = 0;
  // Whether most rows start with text.
  bool text_names_ = false;
  // Whether a flag or the file's own layout, and not just that text, marks the rows' names.
  bool names_are_certain_ = false;
  Cells header_;
  Index header_line_ = 0;
  Cells first_row_;
};

}  // namespace

Tensor ReadTable(const Input& input) {
  const ColumnChoice& choice = input.options.columns;
  const bool listed = !choice.use.empty() || !choice.drop.empty();
  if (!input.variable.empty()) {
    if (listed) Fail("leave out :", input.variable, " to use or drop columns by name");
    return ReadColumn(input);
  }
  if (listed || !choice.taken.empty()) return TableReader(input).Read(SelectColumns(input));
  try {
    return TableReader(input).Read();
  } catch (const FormatError&) {
    if (input.options.matrix) RefuseTextColumns(input);
    throw;
  }
}

}  // namespace pursuit::formats
