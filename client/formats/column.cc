#include "client/formats/column.h"

#include "client/formats/dialect.h"

namespace pursuit::formats {

Column PickColumn(const Input& input, ColumnContent content) {
  const HeadedTable table(input, input.variable, content);
  const size_t place = table.PlaceOf(input.variable);
  Column column{.name = table.names()[place],
                .delimiter = table.delimiter(),
                .start = table.StartOfData(place)};
  Index last_line = column.start.number(), gaps = 0, first_empty = 0;
  std::optional<TableRow> shortest;
  for (TableRow row{column.start}; table.Next(row);) {
    // Rows grow short where columns end. One that is short between longer ones may have lost any
    // of its cells.
    if (shortest && CountKind(row.cells, shortest->width, CellKind::kNumber) > 0) {
      shortest->end.Fail(Quote(Trim(shortest->end.text())), " has ", shortest->width,
                         " cells, but line ", row.line, " below it has ", row.cells.size());
    }
    gaps += row.line - last_line - 1;
    last_line = row.end.number();
    if (place >= row.cells.size() || row.cells[place].text.empty()) {
      if (first_empty == 0) first_empty = row.line;
      continue;
    }
    if (first_empty != 0) {
      Fail("line ", first_empty, ": column ", Quote(input.variable),
           " is empty, but goes on in line ", row.line);
    }
    if (content == ColumnContent::kNumbers && place > 0 && !input.options.text.row_names) {
      CheckForSummary(FirstText(row.cells), row.end, input);
    }
    if (row.width < (shortest ? shortest->width : table.names().size())) shortest = row;
    column.entries.push_back({row.line, row.cells[place]});
  }
  if (column.entries.empty()) Fail("column ", Quote(input.variable), " has nothing below it");
  table.NoteLayout(column.start);
  NoteSkippedLines(gaps, input);
  if (shortest && shortest->width < table.header().cells.size()) {
    input.Note("line ", shortest->line, " has fewer cells than the header. Those that it has ",
               "were taken for the first columns");
  }
  if (first_empty != 0) {
    input.Note("column ", Quote(input.variable), " is empty from line ", first_empty,
               " on, so its length is ", column.entries.size());
  }
  return column;
}

}  // namespace pursuit::formats
