// Numbers as binary files store them.

#ifndef PURSUIT_CLIENT_FORMATS_BINARY_H_
#define PURSUIT_CLIENT_FORMATS_BINARY_H_

#include <algorithm>
#include <bit>
#include <string_view>
#include <vector>

#include "client/formats/tensor.h"

namespace pursuit::formats {

static_assert(std::endian::native == std::endian::little);

struct NumberType {
  // As in NumPy: 'i', 'u' or 'f'.
  char kind = 'f';
  int bytes = 8;
  bool big_endian = false;
};

// Converts `count` numbers to double, and stores them `stride` apart.
using Decoder = void (*)(const char* from, Index count, double* to, Index stride);

// Fails for a type that does not exist.
Decoder DecoderFor(NumberType type);

// The four bytes at `offset`, which must be there.
Index Unsigned32(std::string_view bytes, size_t offset, bool big_endian);

// Calls visit(first, offset, count, stride) for each run of an array that is stored with its first
// axis fastest: stored entries first, first + 1, ... are row-major entries offset, offset + stride,
// and so on. Runs are cut so that both orders stay in the cache.
template <class Visit>
void ForEachColumnMajorRun(const Shape& shape, Visit visit) {
  constexpr Index kTile = 64;
  Index columns = 1;
  for (size_t axis = 1; axis < shape.size(); ++axis) columns *= shape[axis];
  const Index rows = shape[0];
  for (Index tile = 0; tile < columns; tile += kTile) {
    Index offsets[kTile];
    const Index width = std::min(kTile, columns - tile);
    for (Index j = 0; j < width; ++j) {
      offsets[j] = 0;
      Index rest = tile + j;
      for (size_t axis = 1; axis < shape.size(); rest /= shape[axis++]) {
        offsets[j] = offsets[j] * shape[axis] + rest % shape[axis];
      }
    }
    for (Index row = 0; row < rows; row += kTile) {
      for (Index j = 0; j < width; ++j) {
        visit((tile + j) * rows + row, row * columns + offsets[j], std::min(kTile, rows - row),
              columns);
      }
    }
  }
}

// Reorders values that are column-major.
void ToRowMajor(Tensor& tensor);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_BINARY_H_
