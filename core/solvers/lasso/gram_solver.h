#ifndef PURSUIT_CORE_SOLVERS_LASSO_GRAM_SOLVER_H_
#define PURSUIT_CORE_SOLVERS_LASSO_GRAM_SOLVER_H_

#include <algorithm>
#include <cmath>

#include "core/kernels/archive.h"
#include "core/linalg/cholesky.h"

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
  double Error(double x, double c) const { return ErrorOfMove(Best(x, c) - x); }
  // The same, from the move that takes `x` to its best value.
  double ErrorOfMove(double move) const { return std::abs(move) * (square + ridge) / tolerated; }

  double square;  // Of the column's length.
  double threshold;
  double ridge;
  double tolerated;
  bool nonneg;
};

// Whether to leave sweeps for a direct step that costs as much as `price` of them. The last sweep
// took the error from `previous` to `error`, and `spent` have run since such a step.
bool SweepsAreSlow(double previous, double error, double accuracy, double spent, double price);

// The lasso on a dense Gram matrix.
//
// Coordinate descent finds the support and its signs quickly, but closes in slowly when the
// columns are correlated. With the signs fixed the problem is a linear system. So sweeps run while
// they are the cheaper way to the accuracy, and Newton steps take over when they are not.
class GramSolver {
 public:
  struct Problem {
    MatrixView gram;  // Both triangles.
    std::span<const Coordinate> terms;
    std::span<const Position> free;  // The coordinates that may move. They hold the support.
    Span x;
    Span c;  // The correlations with the residual, which follow x.
  };

  // Until no coordinate's Error exceeds `accuracy`, or a bounded effort is spent.
  void Minimise(const Problem& problem, double accuracy);

  // The coordinates in the factor, which the next call goes on from. If that has another Gram
  // matrix, renumber them, with −1 for one that is gone, or else call Forget.
  Positions& factored() { return factored_; }
  void Forget();

  // For `size` coordinates. The factor is made again when it is next used.
  void Keep(Archive& archive, Index size);

 private:
  class Descent;

  UpdatedCholesky factor_;
  Positions factored_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_LASSO_GRAM_SOLVER_H_
