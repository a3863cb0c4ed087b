// Lists of labels, which unlike all other input may be words.

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>
#include <utility>

#include "absl/strings/str_join.h"
#include "client/formats/column.h"
#include "client/formats/dialect.h"
#include "client/formats/names.h"

namespace pursuit::formats {
namespace {

using namespace std::string_view_literals;

// Longer numbers are identifiers, which float64 could merge.
constexpr double kLargestNumber = 1e15;

std::string Shortest(double number) {
  if (number == std::trunc(number) && std::abs(number) <= 0x1p53) {
    return Join(static_cast<Index>(number));
  }
  char text[32];
  return {text, std::to_chars(std::begin(text), std::end(text), number).ptr};
}

// The first of the usual delimiters that splits the line.
char DelimiterOf(std::string_view line) {
  std::vector<Cell> cells;
  for (const char delimiter : "\t;,"sv) {
    if (SplitCells(line, delimiter, cells) > 1) return delimiter;
  }
  return kNoDelimiter;
}

struct Row {
  Index line;
  std::vector<std::string> names;
};

// The lines that have a label, with their cells up to the last label.
std::vector<Row> SplitRows(const Input& input) {
  Lines lines(input.bytes);
  std::optional<char> delimiter = SkipPreamble(lines, input.options.text);
  std::vector<Row> rows;
  Index comments = 0;
  for (std::vector<Cell> cells; lines.Next();) {
    if (SplitCells(lines.text(), kNoDelimiter, cells) == 0) {
      comments += Trim(lines.text()).empty() ? 0 : 1;
      continue;
    }
    if (!delimiter) delimiter = DelimiterOf(lines.text());
    SplitCells(lines.text(), *delimiter, cells);
    if (cells.empty()) continue;
    if (*delimiter != ' ' && EndsWithText(cells)) SplitUncommented(lines.text(), *delimiter, cells);
    Row& row = rows.emplace_back(Row{lines.number()});
    for (const Cell& cell : cells) row.names.push_back(CleanName(Unquote(cell)));
  }
  if (rows.empty()) Fail("it holds no labels");
  NoteSkippedLines(comments, input);
  return rows;
}

void CheckPresent(const std::string& name, Index line) {
  if (name.empty()) Fail("line ", line, ": the label is missing");
}

// A list with one label on each line, or all on one.
std::vector<std::string> ReadList(const Input& input) {
  std::vector<Row> rows = SplitRows(input);
  const bool headed = input.options.text.header == true;
  if (rows.size() == 1 && !headed) {
    for (const std::string& name : rows[0].names) CheckPresent(name, rows[0].line);
    return std::move(rows[0].names);
  }
  if (rows.size() == 1) Fail("nothing is below its header");
  const auto filled = [](const Row& row) {
    return row.names.size() - std::ranges::count(row.names, "");
  };
  if (const Row& widest = *std::ranges::max_element(rows, {}, filled); filled(widest) > 1) {
    Fail("line ", widest.line, ": it has several cells: ", absl::StrJoin(widest.names, ", "),
         ". Pick a column by its header, as in ", input.name,
         ":NAME, or quote the labels that hold the delimiter");
  }
  std::vector<std::string> names;
  for (Row& row : std::span(rows).subspan(headed ? 1 : 0)) {
    // A sheet's list may stand in any one column.
    CheckPresent(row.names.size() == rows.back().names.size() ? row.names.back() : "", row.line);
    names.push_back(row.names.back());
  }
  return names;
}

std::vector<std::string> ReadColumn(const Input& input) {
  std::vector<std::string> names;
  for (const auto& [line, cell] : PickColumn(input, ColumnContent::kLabels).entries) {
    CheckPresent(names.emplace_back(CleanName(Unquote(cell))), line);
  }
  return names;
}

void NoteLookalikes(const std::vector<std::string>& names, const Input& input) {
  std::map<std::string, std::string_view> spellings;
  for (const std::string& name : names) {
    const std::string_view first = spellings.emplace(NameKey(name), name).first->second;
    if (first == name) continue;
    return input.Note(Quote(first), " and ", Quote(name),
                      " differ only in letter case, and are two classes");
  }
}

void NoteDoubtful(const std::vector<std::string>& names, const Input& input) {
  const auto missing = std::ranges::find(names, CellKind::kMissing, Classify);
  if (missing != names.end()) {
    input.Note("took ", Quote(*missing), " for a class, though it may mark a missing label");
  }
  const auto marked = std::ranges::find_if(
      names, [](const std::string& name) { return name.find(" # ") != name.npos; });
  if (marked != names.end()) input.Note("took all of ", Quote(*marked), " for a label");
}

// Gives each number its shortest spelling.
void Respell(std::vector<std::string>& names, const Input& input) {
  std::map<std::string, std::string> spellings;
  bool noted = false;
  for (std::string& name : names) {
    const auto& [shortest, first] =
        *spellings.emplace(Shortest(ParseReal(name).value_or(0)), name).first;
    if (first != name && !std::exchange(noted, true)) {
      input.Note(Quote(first), " and ", Quote(name), " are the same number, and so one class");
    }
    name = shortest;
  }
}

}  // namespace

Labels LabelsFromNumbers(const Tensor& tensor) {
  if (tensor.is_complex || std::ranges::max(tensor.shape) != std::ssize(tensor.values)) {
    Fail("it holds ", tensor.is_complex ? "a complex" : "an", " array of ", Describe(tensor.shape),
         ", but labels must be a real vector");
  }
  Labels labels{.numeric = true};
  for (const double value : tensor.values) {
    if (!(std::abs(value) < 0x1p53)) {
      Fail("label ", labels.names.size() + 1, " is ", value, ", but it must be under 2^53 in size");
    }
    labels.names.push_back(Shortest(value));
  }
  return labels;
}

std::optional<Labels> LabelsFromNpyStrings(const Input& input) {
  const std::string_view bytes = input.bytes;
  constexpr std::string_view kType = "{'descr': '<U";
  const size_t type = bytes.substr(0, 32).find(kType);
  if (!bytes.starts_with("\x93NUMPY") || type == bytes.npos) return std::nullopt;
  std::string_view header = bytes.substr(type + kType.size());
  const Index width = ParseInteger(TakeWord(header, "'")).value_or(0);
  const size_t end = header.find('\n');
  std::string_view data = end == header.npos ? "" : header.substr(end + 1);
  if (width < 1 || width > std::ssize(data) || std::ssize(data) % (4 * width) != 0) {
    Fail("the .npy data is cut short");
  }
  Labels labels;
  for (; !data.empty(); data.remove_prefix(4 * width)) {
    std::string name =
        DecodeWideText(Join("\xff\xfe\0\0"sv, data.substr(0, 4 * width))).value_or("");
    name.erase(name.find_last_not_of('\0') + 1);
    if (labels.names.emplace_back(CleanName(name)).empty()) {
      Fail("label ", labels.names.size(), " is missing");
    }
  }
  NoteLookalikes(labels.names, input);
  return labels;
}

Labels LabelsFromText(const Input& input) {
  Labels labels{input.variable.empty() ? ReadList(input) : ReadColumn(input)};
  std::vector<std::string>& names = labels.names;
  NoteLookalikes(names, input);
  NoteDoubtful(names, input);
  const auto is_number = [](const std::string& name) {
    const std::optional<double> number = ParseReal(name);
    return number && std::abs(*number) < kLargestNumber;
  };
  if (names.size() < 2 || !std::all_of(names.begin() + 1, names.end(), is_number)) return labels;
  if (!is_number(names.front())) {
    if (names.size() == 2 || input.options.text.header || !input.variable.empty()) return labels;
    input.Note("took ", Quote(names.front()), " for a header");
    names.erase(names.begin());
  }
  Respell(names, input);
  labels.numeric = true;
  return labels;
}

}  // namespace pursuit::formats
