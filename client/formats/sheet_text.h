#ifndef PURSUIT_CLIENT_FORMATS_SHEET_TEXT_H_
#define PURSUIT_CLIENT_FORMATS_SHEET_TEXT_H_

#include <string>
#include <string_view>
#include <vector>

#include "client/formats/dialect.h"

namespace pursuit::formats {

// Writes a sheet's cells as the text table that a spreadsheet would export, with every digit kept.
class SheetText {
 public:
  static constexpr char kDelimiter = ';';

  // Fails once the text would pass `max_bytes`.
  explicit SheetText(Index max_bytes) : max_bytes_(max_bytes) {}

  bool empty() const { return text_.empty(); }

  // Rows and columns count from 1, and cells must come in reading order.
  void AddNumber(Index row, Index column, std::string_view digits);
  void AddText(Index row, Index column, std::string_view text);

  // Whether a number that was typed as text has a decimal mark, or what may be one. Finish then
  // spells the true numbers without any, as in 15e-1, so that they neither tell nor contradict it.
  bool has_typed_marks() const { return marks_.settled() || marks_.in_doubt(); }
  std::string Finish() const;

 private:
  void MoveTo(Index row, Index column);
  void CheckFits(Index bytes) const;

  Index max_bytes_;
  // Each row ends at its last cell.
  std::string text_;
  // For each row that has cells, the column of the last.
  std::vector<Index> last_columns_;
  Index row_ = 1;
  Index width_ = 0;
  DecimalMarkFinder marks_{kDelimiter};
};

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_SHEET_TEXT_H_
