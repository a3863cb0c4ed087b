// Prepares a regression's table for the solver: some of its rows, centred and scaled.

#ifndef PURSUIT_CORE_TASKS_DESIGN_H_
#define PURSUIT_CORE_TASKS_DESIGN_H_

#include <span>

#include "core/api/problem.h"
#include "core/kernels/vector.h"

namespace pursuit {

// Column j of the design is (the caller's column − mean[j])/scale[j], on the chosen rows.
struct Design {
  OperatorSpec op;
  Array rhs;
  // A sparse matrix's columns still have their means: the solve must take them out as it goes.
  bool needs_centering = false;
  Vector mean;
  Vector scale;
  double rhs_mean = 0;
};

// For a checked problem on a real matrix, dense or sparse. With `standardize`, each column that is
// not zero gets a mean square of 1.
Design MakeDesign(const Problem& problem, std::span<const Position> rows, bool center,
                  bool standardize);

// An upper estimate of what MakeDesign allocates.
Index DesignBytes(const Problem& problem, Index rows, Index columns);

// The mean of (b − intercept − Ax)² over some rows of such a problem.
double MeanSquaredError(const Problem& problem, std::span<const Position> rows, View x,
                        double intercept);

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_DESIGN_H_
