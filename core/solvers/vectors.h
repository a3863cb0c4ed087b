// Small operations on vectors that several methods share.

#ifndef PURSUIT_CORE_SOLVERS_VECTORS_H_
#define PURSUIT_CORE_SOLVERS_VECTORS_H_

#include <algorithm>
#include <cmath>

#include "core/kernels/arithmetic.h"

namespace pursuit {

// `start`, or zeros if it is empty.
inline Vector StartFrom(View start, Index size) {
  return start.empty() ? Vector(size) : Vector(start);
}

// The number of entries that are not zero.
inline Index SupportSize(View x) { return std::ssize(x) - std::ranges::count(x, 0.0); }

// Multiplies each plane of `planes` by `factors`, entry by entry.
inline void MultiplyEachPlane(View factors, Span planes) {
  for (Index plane = 0; plane < std::ssize(planes) / std::ssize(factors); ++plane) {
    const Span values = Part(planes, plane, std::ssize(factors));
    Multiply(factors, values, values);
  }
}

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_VECTORS_H_
