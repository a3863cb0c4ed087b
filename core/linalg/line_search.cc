#include "core/linalg/line_search.h"

#include <algorithm>
#include <cmath>

namespace pursuit {

double FindFlatStep(double first, double noise, absl::FunctionRef<double(double)> slope) {
  if (!(first < 0)) return 0;
  double low = 0;
  double low_slope = first;
  double high = 0;
  double high_slope = 0;
  double length = 1;
  for (int step = 0; step < 60; ++step) {
    const double value = slope(length);
    if (std::abs(value) <= std::max(-0.01 * first, noise)) return length;
    (value < 0 ? low : high) = length;
    (value < 0 ? low_slope : high_slope) = value;
    if (high == 0) {
      // No step has overshot yet.
      if (step >= 10) break;
      length *= 4;
      continue;
    }
    // Secant steps alternate with bisection, which bounds the worst case.
    const double secant = std::clamp(low_slope / (low_slope - high_slope), 0.01, 0.99);
    length = low + (high - low) * (step % 2 == 0 ? secant : 0.5);
  }
  return low;
}

}  // namespace pursuit
