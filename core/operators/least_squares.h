// Least squares within bounds, which may hold some entries at zero.
//
// Its residual y has (A*y)ⱼ = 0 for the j that are not at a bound, and points outwards for the
// others. So it repairs a dual vector for zero weights, proves infeasibility, and debiases.

#ifndef PURSUIT_CORE_OPERATORS_LEAST_SQUARES_H_
#define PURSUIT_CORE_OPERATORS_LEAST_SQUARES_H_

#include <cmath>

#include "core/operators/operator.h"

namespace pursuit {

// lower ≤ x ≤ upper. A bound may be infinite.
struct Bounds {
  // Holds every entry at zero.
  explicit Bounds(Index size) : lower(size), upper(size) {}
  Bounds(Vector lower, Vector upper) : lower(std::move(lower)), upper(std::move(upper)) {}

  void Release(Index j, bool nonneg) {
    lower[j] = nonneg ? 0 : -HUGE_VAL;
    upper[j] = HUGE_VAL;
  }

  Vector lower;
  Vector upper;
};

struct LeastSquaresFit {
  Vector x;
  // b − Ax. Exactly zero if nothing but rounding was left.
  Vector residual;
  // No column aⱼ that may move has a product with the residual beyond 1e-13·‖aⱼ‖·‖residual‖.
  bool converged = false;
};

struct LeastSquaresEffort {
  // The work allowed, in products with A.
  Index products = 20'000;
  // Gives up, unconverged, on reaching a residual this small.
  double enough = 0;
};

// Minimises ‖b − Ax‖₂ within the bounds.
LeastSquaresFit FitLeastSquares(const Operator& A, View b, const Bounds& bounds,
                                const LeastSquaresEffort& effort = {});

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_LEAST_SQUARES_H_
