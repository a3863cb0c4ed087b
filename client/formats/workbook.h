// Excel's .xlsx workbooks. A sheet becomes a text table, and so follows the same rules.

#ifndef PURSUIT_CLIENT_FORMATS_WORKBOOK_H_
#define PURSUIT_CLIENT_FORMATS_WORKBOOK_H_

#include <string>

#include "client/formats/codec.h"

namespace pursuit::formats {

struct Sheet {
  // Valid as long as the sheet is.
  Input AsInput() const { return {text, name, column, "", options}; }

  // Line k is the sheet's row k.
  std::string text;
  // FILE:SHEET, for messages.
  std::string name;
  // The column that was asked for, or empty.
  std::string column;
  // The caller's, with what is known of the text's spelling.
  ReadOptions options;
};

// For a zip archive.
bool IsWorkbook(const Input& input);

// The sheet of `FILE:SHEET` or `FILE:SHEET:COLUMN`. If only one has cells, its name may be left
// out.
Sheet ReadSheet(const Input& input);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_WORKBOOK_H_
