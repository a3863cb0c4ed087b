// Writes text tables that every reader, this one included, takes in one way only.

#include <charconv>
#include <cmath>

#include "client/formats/cell.h"
#include "client/formats/file.h"
#include "client/formats/text.h"

namespace pursuit::formats {
namespace {

// The shortest digits that read back exactly. A whole number gets ".0", so that no reader can
// take "1,5" for one number or a first row for a header.
void AppendNumber(double value, std::string& text) {
  char digits[32];
  const std::string_view number(digits, std::to_chars(digits, std::end(digits), value).ptr);
  text += number;
  if (number.find_first_of(".en") == number.npos) text += ".0";
}

// Quotation marks keep a name from being split, or taken for a comment.
std::string AsCell(const std::string& name) {
  if (name.find_first_of(",;|\t\"#%/") == name.npos) return name;
  return Enquote(name);
}

// Its corner is empty, which is how R and pandas mark a column of names.
std::string HeaderOf(const Output& output, const TensorView& tensor, char delimiter) {
  const Index columns = tensor.shape.size() == 2 ? tensor.shape[1] : 1;
  std::string header;
  for (Index column = 0; column < columns; ++column) {
    header += delimiter + (columns == 1 ? output.variable : Join(output.variable, column));
  }
  return header + '\n';
}

}  // namespace

void WriteTable(const Output& output, const TensorView& tensor) {
  if (tensor.shape.size() > 2) {
    Fail("an array of ", Describe(tensor.shape), " is not a table: write it as .npy or .mat");
  }
  const char delimiter = Lower(output.path).ends_with(".csv") ? ',' : '\t';
  const size_t per_row = tensor.values.size() / tensor.shape[0];
  const std::vector<std::string>& names = output.options.row_names;
  if (!names.empty() && std::ssize(names) != tensor.shape[0]) {
    Fail(names.size(), " names do not fit an array of ", Describe(tensor.shape));
  }
  AtomicFile file(output.path);
  if (!names.empty()) file.Append(HeaderOf(output, tensor, delimiter));
  std::string text;
  for (size_t i = 0; i < tensor.values.size();) {
    text.clear();
    if (!names.empty() && i % per_row == 0) text = AsCell(names[i / per_row]) + delimiter;
    AppendNumber(tensor.values[i++], text);
    if (tensor.is_complex) {
      if (!std::signbit(tensor.values[i])) text += '+';
      AppendNumber(tensor.values[i++], text);
      text += 'j';
    }
    file.Append(text += i % per_row == 0 ? '\n' : delimiter);
  }
  file.Commit();
}

}  // namespace pursuit::formats
