#ifndef PURSUIT_CORE_OPERATORS_POISSON_H_
#define PURSUIT_CORE_OPERATORS_POISSON_H_

#include "core/operators/operator.h"

namespace pursuit {

// Solves M·u = f for a metric M. A cosine transform along all but the first of its axes leaves a
// tridiagonal system along that one. Those are eliminated side by side, so nothing is transposed.
class PoissonSolver {
 public:
  PoissonSolver(const Grid& grid, const Metric& metric);

  // Replaces each plane f, which must be in M's range, by one such u.
  void Solve(Span images);

 private:
  void Eliminate(Span values) const;

  Axis axis_;
  double coupling_;     // The Laplacian's factor along that axis.
  OperatorPtr cosine_;  // Null if there is no other.
  Vector inverse_pivots_;
  Vector spectrum_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_POISSON_H_
