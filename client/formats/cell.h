// The cells of a text table, and the ways in which people spell numbers in them.

#ifndef PURSUIT_CLIENT_FORMATS_CELL_H_
#define PURSUIT_CLIENT_FORMATS_CELL_H_

#include <complex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/formats/text.h"

namespace pursuit::formats {

// The delimiter of a table with one column.
inline constexpr char kNoDelimiter = '\n';

struct Cell {
  // Without its quotation marks and the blanks around it.
  std::string_view text;
  bool quoted = false;
};

// Replaces `cells` with those of a line, less the empty ones at its end, and returns their count
// with those. A comment has none. A `delimiter` of ' ' stands for any run of blanks.
size_t SplitCells(std::string_view line, char delimiter, std::vector<Cell>& cells);
// The same for a line that is known to have no comment.
size_t SplitUncommented(std::string_view line, char delimiter, std::vector<Cell>& cells);

// If a quoted cell runs on past the current line, extends the line to where its row ends.
void JoinQuotedLines(Lines& lines, char delimiter);

// The cell's text, with one quotation mark for each two.
std::string Unquote(const Cell& cell);

// The reverse: the text in quotation marks, with those inside it doubled.
std::string Enquote(const std::string& text);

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

// Such as "about 1.5", which is text, but no header.
bool IsQualifiedNumber(std::string_view text);

// Whether the last cell is text, which may then hold what looks like the start of a comment.
bool EndsWithText(const std::vector<Cell>& cells);

// The text of the first cell that has any, which may be the row's name.
std::string_view FirstText(const std::vector<Cell>& cells);

// Among the cells from `first` on.
size_t CountKind(const std::vector<Cell>& cells, size_t first, CellKind kind);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_CELL_H_
