// A bundle holds several complex lines side by side, so that each lane of a vector works on a line
// of its own. An entry is the lines' real parts and then their imaginary parts. Reordering entries
// on the way in or out costs nothing.

#ifndef PURSUIT_CORE_KERNELS_BUNDLE_H_
#define PURSUIT_CORE_KERNELS_BUNDLE_H_

#include <algorithm>

#include "core/kernels/vector.h"

namespace pursuit {

// Neighbouring lines of an array. One of the two steps is 1.
struct LineSteps {
  Index along;   // From an entry of a line to its next.
  Index across;  // From a line to the next.
};

class Bundle {
 public:
  static constexpr Index kWidest = 8;
  using Places = std::span<const Position>;

  // `width` is kWidest or 1.
  Bundle(Index entries, Index width)
      : width_(width), values_(Vector::Uninitialized(2 * width * entries)) {}

  double* entry(Index j) { return &values_[2 * width_ * j]; }
  void Clear(Index first, Index count) { std::fill_n(entry(first), 2 * width_ * count, 0.0); }

  // Entry j of the first `count` lines goes to places[j], in the real part (0) or the imaginary
  // (1). Lanes beyond `count` become zero.
  void Load(int part, Places places, const double* lines, LineSteps steps, Index count);
  // The reverse, with each value times `scale`.
  void Store(int part, Places places, double scale, double* lines, LineSteps steps,
             Index count) const;

  // Multiplies the first entries by real factors, which lie side by side as the lines do.
  void Multiply(View factors);

 private:
  Index width_;
  Vector values_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_BUNDLE_H_
