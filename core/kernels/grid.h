#ifndef PURSUIT_CORE_KERNELS_GRID_H_
#define PURSUIT_CORE_KERNELS_GRID_H_

#include <algorithm>

#include "core/kernels/pieces.h"

namespace pursuit {

// The layout of one plane of an image, row by row. A single column lies in memory as a single row
// does, and is worked on as one.
struct Grid {
  // For {n} or {rows, columns}.
  static Grid Of(const Shape& shape) {
    if (shape.size() == 1) return {1, shape[0]};
    return shape[1] == 1 && shape[0] > 1 ? Grid{1, shape[0], true} : Grid{shape[0], shape[1]};
  }

  Index size() const { return rows * cols; }

  // Where the differences between rows, and those within a row, start in a gradient field.
  Index down() const { return upright ? size() : 0; }
  Index across() const { return upright ? 0 : size(); }

  Index rows = 1;
  Index cols = 1;
  // The one row is the caller's one column.
  bool upright = false;
};

// Calls body(begin, end) on pieces that cover `count` lines of `length` entries, on the solve's
// threads. A piece starts at a multiple of 16 lines.
template <typename Body>
void ForEachBand(Index count, Index length, Body body) {
  const Index lines = (PieceLength(count * length) / length + 16) / 16 * 16;
  ParallelFor((count + lines - 1) / lines,
              [&](Index i) { body(i * lines, std::min(count, (i + 1) * lines)); });
}

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_GRID_H_
