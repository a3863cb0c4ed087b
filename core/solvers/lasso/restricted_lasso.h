// The inner problem of the working-set method: the lasso on a few columns of a real matrix.

#ifndef PURSUIT_CORE_SOLVERS_LASSO_RESTRICTED_LASSO_H_
#define PURSUIT_CORE_SOLVERS_LASSO_RESTRICTED_LASSO_H_

#include <algorithm>
#include <cmath>
#include <memory>

#include "core/operators/matrices/sparse.h"
#include "core/solvers/methods.h"

namespace pursuit {

// One coordinate's terms, in the lasso times μ: threshold·|x| + ridge·x²/2.
struct Coordinate {
  // The best value, given the correlation `c` of its column with the residual at the value `x`.
  double Best(double x, double c) const {
    const double pull = c + square * x;
    const double excess = pull - std::clamp(pull, nonneg ? -HUGE_VAL : -threshold, threshold);
    return excess == 0 ? 0 : excess / (square + ridge);
  }

  // How far `c` is from what would make `x` optimal, in units of what is tolerated.
  double Error(double x, double c) const {
    return std::abs(Best(x, c) - x) * (square + ridge) / tolerated;
  }

  double square;  // Of the column's length.
  double threshold;
  double ridge;
  double tolerated;
  bool nonneg;
};

class RestrictedLasso {
 public:
  virtual ~RestrictedLasso() = default;

  // Minimises over `set`, which holds the support of x, until no coordinate's Error exceeds
  // `accuracy` or a bounded effort is spent. `terms` follow `set`, and `c` is A*(b − Ax) for the x
  // that comes in. Leaves the product Ax for the x that goes out. Returns false, with x as it was,
  // if the set is too large or it was interrupted.
  virtual bool Minimise(const Positions& set, std::span<const Coordinate> terms, View c,
                        double accuracy, Span x, Span Ax) = 0;
};

// Coordinate descent and Newton steps on the set's Gram matrix. With `share`, columns and their
// products stay with the operator for the next solve on it, as along a path.
std::unique_ptr<RestrictedLasso> MakeGramLasso(const Instance& instance, Index memory_budget,
                                               bool share);
Index GramLassoBytes(const InstanceSizes& sizes);

// Coordinate descent on the residual with Anderson's extrapolation, which keeps columns sparse.
// The operator must offer AsSparse.
std::unique_ptr<RestrictedLasso> MakeSparseLasso(const Instance& instance);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_LASSO_RESTRICTED_LASSO_H_
