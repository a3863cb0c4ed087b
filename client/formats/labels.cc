// Lists of labels, which unlike all other input may be words.

#include <algorithm>
#include <charconv>
#include <cmath>

#include "client/formats/cell.h"
#include "client/formats/codec.h"
#include "client/formats/text.h"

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

Labels FromNumbers(const Tensor& tensor) {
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

// The entries of a vector of NumPy's fixed-width Unicode strings, if that is what the file holds.
std::optional<Labels> FromNpyStrings(std::string_view bytes) {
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
    if (name.starts_with("\xef\xbb\xbf")) name.erase(0, 3);
    name.erase(name.find_last_not_of('\0') + 1);
    labels.names.push_back(std::move(name));
  }
  return labels;
}

// The first of the usual delimiters that splits the line.
char DelimiterOf(std::string_view line, const TextOptions& options) {
  if (options.delimiter) return *options.delimiter;
  std::vector<Cell> cells;
  for (const char delimiter : "\t;,"sv) {
    SplitCells(line, delimiter, cells);
    if (line.find(delimiter) != line.npos &&
        (cells.size() != 1 || Trim(line).ends_with(delimiter) || line.ends_with(delimiter))) {
      return delimiter;
    }
  }
  return kNoDelimiter;
}

struct Row {
  Index line;
  std::vector<Cell> cells;
};

std::vector<Row> SplitRows(std::string_view text, const TextOptions& options) {
  std::vector<Row> rows;
  std::optional<char> delimiter;
  for (Lines lines(text); lines.Next();) {
    Row row{lines.number()};
    SplitCells(lines.text(), kNoDelimiter, row.cells);
    if (row.line <= options.skip_lines || row.cells.empty()) continue;
    if (!delimiter) delimiter = DelimiterOf(lines.text(), options);
    SplitCells(lines.text(), *delimiter, row.cells);
    if (!row.cells.empty()) rows.push_back(std::move(row));
  }
  if (rows.empty()) Fail("it holds no labels");
  return rows;
}

std::string TextOf(const Cell& cell) {
  std::string text(cell.text);
  for (size_t at = 0; cell.quoted && (at = text.find("\"\"", at)) != text.npos; ++at) {
    text.erase(at, 1);
  }
  return text;
}

std::vector<std::string> PickColumn(const std::vector<Row>& rows, const Input& input) {
  const Row& first = rows.front();
  std::vector<std::string> names;
  const bool headed = input.options.text.header.value_or(!input.variable.empty());
  if (rows.size() == 1 || first.cells.size() > 1 || !input.variable.empty()) {
    std::ranges::transform(first.cells, std::back_inserter(names), TextOf);
    if (rows.size() == 1 && !headed) return names;
  }
  size_t column = 0;
  if (!names.empty()) {
    column = std::ranges::find(names, input.ChooseVariable(names)) - names.begin();
  }
  names.clear();
  for (const Row& row : std::span(rows).subspan(headed ? 1 : 0)) {
    if (row.cells.size() > first.cells.size()) {
      Fail("line ", row.line, ": it has more cells than line ", first.line);
    }
    if (column >= row.cells.size() || row.cells[column].text.empty()) {
      Fail("line ", row.line, ": the label is missing");
    }
    names.push_back(TextOf(row.cells[column]));
  }
  return names;
}

Labels FromText(std::string_view text, const Input& input) {
  while (text.starts_with("\xef\xbb\xbf")) text.remove_prefix(3);
  if (text.ends_with('\x1a')) text.remove_suffix(1);
  Labels labels{PickColumn(SplitRows(text, input.options.text), input)};
  std::vector<std::string>& names = labels.names;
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
  for (std::string& name : names) name = Shortest(ParseReal(name).value_or(0));
  labels.numeric = true;
  return labels;
}

}  // namespace

Labels ReadLabelList(const Input& input, Tensor (*read_numbers)(const Input&)) {
  const std::string_view bytes = input.bytes;
  if (std::optional<Labels> labels = FromNpyStrings(bytes)) return *std::move(labels);
  const bool signed_binary = bytes.starts_with("\x93NUMPY") || bytes.starts_with("PK\3\4") ||
                             bytes.starts_with("\x1f\x8b") || LooksLikeMat(bytes);
  if (!signed_binary) {
    if (const std::optional<std::string> text = DecodeWideText(bytes))
      return FromText(*text, input);
    if (bytes.find('\0') == bytes.npos) return FromText(bytes, input);
  }
  return FromNumbers(read_numbers(input));
}

}  // namespace pursuit::formats
