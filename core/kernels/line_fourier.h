// Complex Fourier transforms of many lines of an image, one line in each lane of the vector unit.
// No butterfly then moves data between lanes, and a transposition of the image comes free.

#ifndef PURSUIT_CORE_KERNELS_LINE_FOURIER_H_
#define PURSUIT_CORE_KERNELS_LINE_FOURIER_H_

#include "core/kernels/vector.h"

namespace pursuit {

// Lines of a complex image in two planes: its rows, or with `upright` its columns.
template <typename Value>
struct ComplexLines {
  Value* re;
  Value* im;
  // From one row to the next.
  Index pitch;
  bool upright = false;
};

class LineFourier {
 public:
  // A power of two, and short enough that a pack of lines stays in the second-level cache.
  static bool Suits(Index length, Index lines);

  explicit LineFourier(Index length);

  // out = scale · the unscaled transform of `in`, for lines [begin, end). They may be the same.
  void Run(bool inverse, double scale, ComplexLines<const double> in, ComplexLines<double> out,
           Index begin, Index end) const;

 private:
  // exp(−2πik/length), as pairs.
  Vector roots_;
  // Where the butterflies leave each frequency.
  Positions places_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_LINE_FOURIER_H_
