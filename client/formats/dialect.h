// How a text table is spelled, and the rules that its readers share.

#ifndef PURSUIT_CLIENT_FORMATS_DIALECT_H_
#define PURSUIT_CLIENT_FORMATS_DIALECT_H_

#include "client/formats/cell.h"
#include "client/formats/text.h"

namespace pursuit::formats {

// How many lines with content, and how many of their bytes, are studied to find a table's form.
inline constexpr int kSampledLines = 200;
inline constexpr size_t kSampledBytes = 1 << 20;

// Moves past the lines that the options skip, and past Excel's `sep=` line. Returns the delimiter
// that either of them states.
std::optional<char> SkipPreamble(Lines& lines, const TextOptions& options);

// The delimiter that makes numbers of the most lines after `start`.
char FindDelimiter(const Lines& start, const Input& input);

// Finds the decimal mark from cells that only one of the marks explains.
class DecimalMarkFinder {
 public:
  explicit DecimalMarkFinder(char delimiter) : delimiter_(delimiter) {}

  // One such cell is enough, since reading refuses every cell that disagrees with it.
  bool settled() const { return mark_.has_value(); }
  // Whether a cell means one number with a point and another with a comma, and none has settled it.
  bool in_doubt() const { return !settled() && doubtful_; }

  void Study(std::string_view cell, Index line);
  // For when only some columns were studied, and they fit both marks. The others, in the lines
  // after `start`, may settle a doubt, or raise one.
  void Consult(const Lines& start);

  // Fails if in doubt.
  char Conclude(const Input& input) const;

 private:
  char delimiter_;
  std::optional<char> mark_;
  // The first cell that fits both marks. Unless it is doubtful, it is taken to have a decimal
  // point.
  bool doubtful_ = false;
  Index doubtful_line_ = 0;
  std::string doubtful_cell_;
};

// Fails for a row whose name says that it is the total of the others, and notes what may be their
// mean.
void CheckForSummary(std::string_view row_name, const Lines& lines, const Input& input);

// Only notes either, for a table whose writer has marked the first column as the rows' names.
void NoteSummary(std::string_view row_name, const Lines& lines, const Input& input);

// For the empty lines and comments among a table's rows.
void NoteSkippedLines(Index count, const Input& input);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_DIALECT_H_
