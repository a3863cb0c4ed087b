#ifndef PURSUIT_CLIENT_FORMATS_COLUMN_H_
#define PURSUIT_CLIENT_FORMATS_COLUMN_H_

#include <vector>

#include "client/formats/headed_table.h"

namespace pursuit::formats {

// The column of a text table that `FILE:NAME` picks. What the other columns hold does not matter.
struct Column {
  struct Entry {
    Index line;
    Cell cell;
  };

  // As the header spells it.
  std::string name;
  // None is empty, and there is at least one.
  std::vector<Entry> entries;
  char delimiter;
  // Just before the first entry.
  Lines start;
};

// Fails if the column has a gap. Empty cells at its end only make it shorter.
Column PickColumn(const Input& input, ColumnContent content);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_COLUMN_H_
