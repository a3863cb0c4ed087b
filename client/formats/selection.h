// Which columns of a table make the matrix, when some are named.

#ifndef PURSUIT_CLIENT_FORMATS_SELECTION_H_
#define PURSUIT_CLIENT_FORMATS_SELECTION_H_

#include <vector>

#include "client/formats/headed_table.h"

namespace pursuit::formats {

struct Selection {
  HeadedTable table;
  // Just before the first row of data.
  Lines start;
  // Of the chosen columns in a row. There is at least one.
  std::vector<size_t> places;
  // Whether the first of them is the table's first and was not asked for, and so may name the rows.
  bool may_name_rows = false;
  bool starts_with_text = false;
};

// Applies the input's ColumnChoice. Fails if a column of text is left, other than the rows' names.
Selection SelectColumns(const Input& input);

// A sentence to append to a refusal, with the flag that leaves the column out. Empty for no name.
std::string HintToDrop(std::string_view name);

// For a table that was refused. Fails with a better cause if that is a named column of text.
void RefuseTextColumns(const Input& input);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_SELECTION_H_
