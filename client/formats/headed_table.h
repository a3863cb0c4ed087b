#ifndef PURSUIT_CLIENT_FORMATS_HEADED_TABLE_H_
#define PURSUIT_CLIENT_FORMATS_HEADED_TABLE_H_

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "client/formats/cell.h"
#include "client/formats/text.h"

namespace pursuit::formats {

enum class ColumnContent { kNumbers, kLabels };

struct TableRow {
  // At the row's last line.
  Lines end;
  // The number of its first line.
  Index line = 0;
  std::vector<Cell> cells;
  // The count of its cells with the empty ones at its end.
  size_t width = 0;
};

// A text table whose header is found by a name in it, and not by the numbers below it, so that its
// columns may hold anything and end anywhere.
class HeadedTable {
 public:
  static constexpr size_t kNoPlace = std::string::npos;

  // If no row has `name`, or it is empty, the header is the row with the most words.
  HeadedTable(const Input& input, std::string name, ColumnContent content);

  char delimiter() const { return delimiter_; }
  const TableRow& header() const { return header_; }
  // One for each place in a row. Some may be empty.
  const std::vector<std::string>& names() const { return names_; }
  // The places up to the last that has a name.
  size_t named_width() const { return names_.size() - header_.width + header_.cells.size(); }

  // Says which lines were taken for what, if the data follow `start`.
  void NoteLayout(const Lines& start) const;

  // Fails unless exactly one column has the name.
  size_t PlaceOf(const std::string& name) const;

  // Just before the first row of data: below the header, and below a row of units if the column at
  // `place`, or else another, shows one.
  Lines StartOfData(size_t place) const;

  // Moves to the next row that has cells. Fails if they cannot be told to their columns.
  bool Next(TableRow& row) const;

 private:
  bool HasName(const TableRow& row) const;
  char FindDelimiterByName() const;
  std::optional<TableRow> CommentedHeader(const TableRow& first) const;
  bool IsValue(const TableRow& row, const TableRow& above, const std::vector<TableRow>& rows) const;
  TableRow FindHeader(const std::vector<TableRow>& rows) const;
  bool OmitsRowNames(std::span<const TableRow> rows) const;
  bool IsUnits(const TableRow& row, size_t place) const;

  const Input& input_;
  const TextOptions& options_;
  const std::string name_;
  const bool numbers_;
  Lines start_;
  char delimiter_ = kNoDelimiter;
  TableRow header_;
  std::vector<std::string> names_;
  bool omits_row_names_ = false;
};

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_HEADED_TABLE_H_
