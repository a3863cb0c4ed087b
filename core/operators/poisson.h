#ifndef PURSUIT_CORE_OPERATORS_POISSON_H_
#define PURSUIT_CORE_OPERATORS_POISSON_H_

#include "core/kernels/grid.h"
#include "core/operators/operator.h"

namespace pursuit {

// Solves D*D·u = f for the gradient D of an image. A cosine transform of the rows leaves a
// tridiagonal system down each column. Those are eliminated side by side, so nothing is transposed.
class PoissonSolver {
 public:
  explicit PoissonSolver(const Grid& grid);

  // Replaces f, which must sum to zero, by one such u. The others differ from it by a constant.
  void Solve(Span image);

 private:
  Grid grid_;
  OperatorPtr cosine_;
  Vector inverse_pivots_;
  Vector line_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_POISSON_H_
