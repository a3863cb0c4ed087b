// The inner problem of the working-set method: the lasso on a few columns, or groups of them.

#ifndef PURSUIT_CORE_SOLVERS_LASSO_RESTRICTED_LASSO_H_
#define PURSUIT_CORE_SOLVERS_LASSO_RESTRICTED_LASSO_H_

#include <memory>

#include "core/operators/matrices/sparse.h"
#include "core/solvers/lasso/gram_solver.h"
#include "core/solvers/methods.h"

namespace pursuit {

class RestrictedLasso {
 public:
  virtual ~RestrictedLasso() = default;

  // Minimises over `set`, which holds the support of x, until no coordinate's Error exceeds
  // `accuracy` or a bounded effort is spent. `terms` follow `set`, and `c` is A*(b − Ax) for the x
  // that comes in. Leaves the product Ax for the x that goes out. Returns false, with x as it was,
  // if the set is too large or it was interrupted.
  virtual bool Minimise(const Positions& set, std::span<const Coordinate> terms, View c,
                        double accuracy, Span x, Span Ax) = 0;

  // The largest Error in the set.
  virtual double Error(const Positions& set, std::span<const Coordinate> terms, View c,
                       View x) const {
    double error = 0;
    for (std::size_t i = 0; i < set.size(); ++i)
      error = std::max(error, terms[i].Error(x[set[i]], c[set[i]]));
    return error;
  }

  // As Method::Keep.
  virtual void Keep(Archive& /*archive*/) {}
};

// Coordinate descent and Newton steps on the set's Gram matrix. With `share`, columns and their
// products stay with the operator for the next solve on it, as along a path.
std::unique_ptr<RestrictedLasso> MakeGramLasso(const Instance& instance, Index memory_budget,
                                               bool share);
// The most columns that a dense Gram matrix may have.
Index GramCapacity(const InstanceSizes& sizes);

// Coordinate descent on the residual with Anderson's extrapolation, which keeps columns sparse.
// The operator must offer AsSparse.
std::unique_ptr<RestrictedLasso> MakeSparseLasso(const Instance& instance);

// Exact solves on small blocks of a sparse Gram matrix, for columns that meet only their
// neighbours, as a blur's do. The operator must offer ColumnEntries.
std::unique_ptr<RestrictedLasso> MakeLocalLasso(const Instance& instance, Index memory_budget);

// For groups, complex data and joint sparsity, without `nonneg`. The set is then one of groups.
std::unique_ptr<RestrictedLasso> MakeGroupLasso(const Instance& instance, Index memory_budget);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_LASSO_RESTRICTED_LASSO_H_
