// Least squares on some columns of an operator, with or without signs.
//
// Its residual is the projection of b on the cone {y : (A*y)ⱼ = 0 for the free j, ≤ 0 for the
// nonnegative j}. So it repairs a dual vector for zero weights, proves infeasibility, and debiases.

#ifndef PURSUIT_CORE_OPERATORS_LEAST_SQUARES_H_
#define PURSUIT_CORE_OPERATORS_LEAST_SQUARES_H_

#include <cstdint>
#include <vector>

#include "core/operators/operator.h"

namespace pursuit {

enum class Freedom : std::uint8_t { kZero, kFree, kNonneg };

struct LeastSquaresFit {
  Vector x;
  // b − Ax. Exactly zero if nothing but rounding was left.
  Vector residual;
  // The residual is in the cone to rounding: within 1e-13·‖aⱼ‖·‖residual‖ for each column aⱼ.
  bool converged = false;
};

struct LeastSquaresEffort {
  // The work allowed, in products with A.
  Index products = 20'000;
  // Gives up, unconverged, on reaching a residual this small.
  double enough = 0;
};

// Minimises ‖b − Ax‖₂, where freedom[j] binds x[j].
LeastSquaresFit FitLeastSquares(const Operator& A, View b, const std::vector<Freedom>& freedom,
                                const LeastSquaresEffort& effort = {});

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_LEAST_SQUARES_H_
