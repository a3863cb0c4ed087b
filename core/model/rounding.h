// What the certificate measures rounding by, and its arithmetic on figures that may be 0 or NaN.

#ifndef PURSUIT_CORE_MODEL_ROUNDING_H_
#define PURSUIT_CORE_MODEL_ROUNDING_H_

#include <cmath>
#include <limits>

namespace pursuit {

inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
// Rounding below this share of what it is part of is not charged to a proof.
inline constexpr double kHarmlessRounding = 1e-9;

inline double Ratio(double part, double whole) { return part == 0 ? 0 : part / whole; }
// Unlike std::max, keeps a NaN.
inline double Larger(double a, double b) { return a < b || std::isnan(b) ? b : a; }

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_ROUNDING_H_
