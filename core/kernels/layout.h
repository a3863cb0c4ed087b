// Small helpers for laying out arrays.
#ifndef PURSUIT_CORE_KERNELS_LAYOUT_H_
#define PURSUIT_CORE_KERNELS_LAYOUT_H_

#include <numeric>

#include "core/kernels/vector.h"

namespace pursuit {

// first, first + 1, …, first + count − 1.
inline Positions Counting(Index count, Index first = 0) {
  Positions places(count);
  std::iota(places.begin(), places.end(), static_cast<Position>(first));
  return places;
}

// A stride for lines of `length` doubles. It is an odd number of cache lines, so that every line is
// aligned, and a walk across the lines does not keep to a few sets of the cache.
inline Index PaddedStride(Index length) { return (length + 15) / 16 * 16 + 8; }

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_LAYOUT_H_
