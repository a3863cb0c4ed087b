#ifndef PURSUIT_CORE_SOLVERS_LASSO_GROUP_DESCENT_H_
#define PURSUIT_CORE_SOLVERS_LASSO_GROUP_DESCENT_H_

#include <algorithm>
#include <span>
#include <vector>

#include "core/linalg/matrix.h"
#include "core/solvers/lasso/gram_solver.h"

namespace pursuit {

// How far a group's correlations are from making its x optimal, in units of what is tolerated.
template <typename X, typename C>
double GroupError(const Coordinate& term, const X& x, const C& c) {
  const double size = x.norm();
  return (size == 0 ? std::max(0.0, c.norm() - term.threshold)
                    : (c - term.threshold / size * x).norm()) /
         term.tolerated;
}

// The group lasso on a dense Gram matrix G, which includes any ridge. Group g is the rows of X from
// starts[g] up to starts[g + 1], and C = A*b − G·X. Returns X once no GroupError exceeds
// `accuracy`, or a bounded effort is spent.
Matrix MinimiseOverGroups(MatrixView G, std::vector<Index> starts,
                          std::span<const Coordinate> terms, Matrix X, Matrix C, double accuracy);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_LASSO_GROUP_DESCENT_H_
