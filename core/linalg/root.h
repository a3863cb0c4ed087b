#ifndef PURSUIT_CORE_LINALG_ROOT_H_
#define PURSUIT_CORE_LINALG_ROOT_H_

#include <algorithm>
#include <cmath>
#include <utility>

namespace pursuit {

struct Tangent {
  double value;
  double slope;
};

// Where a function that never falls passes zero, to the rounding of a number of size |root| +
// `scale`. Newton's steps are taken while they shrink, and otherwise the search widens or bisects.
// At a jump the answer is just above it. The last call of `f` is within that rounding of the
// answer.
template <typename Function>
double FindRoot(Function f, double x, double scale) {
  constexpr int kMostSteps = 400;
  double low = -HUGE_VAL;
  double high = HUGE_VAL;
  double reach = scale;
  double last_newton = HUGE_VAL;
  for (int step = 0; step < kMostSteps; ++step) {
    const auto [value, slope] = f(x);
    if (!(std::abs(value) > 0)) return x;
    (value < 0 ? low : high) = x;
    const double rounding = 4e-16 * (std::abs(x) + scale);
    const double newton = slope > 0 ? std::abs(value / slope) : HUGE_VAL;
    if (newton <= rounding) return x;
    if (high - low <= rounding) return high;
    const bool shrinks = newton < 0.6 * std::exchange(last_newton, newton);
    if (std::isfinite(high - low)) {
      x = shrinks && newton < high - low ? x - std::copysign(newton, value) : (low + high) / 2;
    } else if (shrinks && newton < 8 * reach) {
      x -= std::copysign(newton, value);
    } else {
      x -= std::copysign(reach, value);
      reach *= 4;
    }
  }
  return x;
}

}  // namespace pursuit

#endif  // PURSUIT_CORE_LINALG_ROOT_H_
