// The cells of a text table, and the ways in which people spell numbers in them.

#ifndef PURSUIT_CLIENT_FORMATS_CELL_H_
#define PURSUIT_CLIENT_FORMATS_CELL_H_

#include <complex>
#include <optional>
#include <string_view>
#include <vector>

namespace pursuit::formats {

// The delimiter of a table with one column.
inline constexpr char kNoDelimiter = '\n';

struct Cell {
  // Without its quotation marks and the blanks around it.
  std::string_view text;
  bool quoted = false;
};

// Replaces `cells` with those of a line, less the empty ones at its end. A comment has none. A
// `delimiter` of ' ' stands for any run of blanks.
void SplitCells(std::string_view line, char delimiter, std::vector<Cell>& cells);

struct Number {
  std::complex<double> value;
  bool is_complex = false;
};

// Reads a real or complex number, or a truth value. Thousands may be set apart by the mark that is
// not the decimal one, by spaces or by apostrophes, but only in regular groups of three.
std::optional<Number> ParseNumber(std::string_view text, char decimal_mark);

enum class CellKind {
  kEmpty,
  kNumber,   // With either decimal mark.
  kMissing,  // Such as NA or #DIV/0!.
  kGarbled,  // Meant as a number, such as 1.2.3, 5% or $4.
  kText,
};

CellKind Classify(std::string_view text);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_CELL_H_
