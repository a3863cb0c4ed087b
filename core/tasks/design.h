// Prepares a regression's table for the solver: some of its rows, centred and scaled.

#ifndef PURSUIT_CORE_TASKS_DESIGN_H_
#define PURSUIT_CORE_TASKS_DESIGN_H_

#include <span>

#include "core/api/problem.h"
#include "core/kernels/vector.h"

namespace pursuit {

// Column j of its matrix is (the caller's column − shift[j])/scale[j], on the chosen rows.
struct Design {
  Problem problem;
  Vector shift;
  Vector scale;
};

// For a checked problem on a real matrix, dense or in compressed rows. With an intercept, the
// columns that have no zeros left out are centred. With `standardize`, each column that is not zero
// gets a mean square of 1, about its mean if there is an intercept. Means are weighted by the
// sample weights.
Design MakeDesign(const Problem& problem, std::span<const Position> rows, bool standardize);

inline double EntryOf(const DenseSpec& real, Index i, Index j) {
  return real.matrix.values[real.by_columns ? j * real.rows() + i : i * real.columns() + j];
}

// The problem on those rows alone, without its operator.
Problem WithRows(const Problem& problem, std::span<const Position> rows);

// An upper estimate of what MakeDesign allocates.
Index DesignBytes(const Problem& problem, Index rows, Index columns);

// Those rows of an array that has one entry for each row, or one for all. If the array is not
// given, each is `absent`.
Vector RowsOf(const Array& array, std::span<const Position> rows, double absent);

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_DESIGN_H_
