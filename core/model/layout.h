// Moves values between a caller's array, whose last axis counts the batch and whose complex
// entries are pairs, and the planes that the core computes on.

#ifndef PURSUIT_CORE_MODEL_LAYOUT_H_
#define PURSUIT_CORE_MODEL_LAYOUT_H_

#include <span>
#include <vector>

#include "core/kernels/vector.h"

namespace pursuit {

// Pairs entry i of a plane with an entry of the caller's.
struct EntryOrder {
  // Empty for the same order.
  std::span<const Position> list;
  // The list gives the place in the plane of each of the caller's entries, and not the reverse.
  bool by_caller = false;
};

// Which columns of the caller's array a vector holds: each is one plane, or two if complex.
struct ColumnRange {
  Index first = 0;
  Index count = 1;
  // The columns of the caller's array.
  Index total = 1;
  bool is_complex = false;
};

// Planes of `length` entries.
Vector ReadPlanes(const Array& array, const ColumnRange& range, const EntryOrder& order,
                  Index length);

// Writes scale·planes. A real array takes only the real planes.
void WritePlanes(View planes, double scale, const ColumnRange& range, const EntryOrder& order,
                 bool array_is_complex, Span array);

// `one`, with an axis for the batch if there is more than one column.
Shape BatchShape(Shape one, Index columns);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_LAYOUT_H_
