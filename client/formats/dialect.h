#ifndef PURSUIT_CLIENT_FORMATS_DIALECT_H_
#define PURSUIT_CLIENT_FORMATS_DIALECT_H_

#include "client/formats/cell.h"
#include "client/formats/text.h"

namespace pursuit::formats {

// How many lines with content are studied to find a table's form.
inline constexpr int kSampledLines = 200;

// The delimiter that makes numbers of the most lines after `start`.
char FindDelimiter(const Lines& start, const Input& input);

// The decimal mark of the lines after `start`, in their cells from `first_column` on.
char FindDecimalMark(const Lines& start, char delimiter, size_t first_column, const Input& input);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_DIALECT_H_
