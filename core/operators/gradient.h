#ifndef PURSUIT_CORE_OPERATORS_GRADIENT_H_
#define PURSUIT_CORE_OPERATORS_GRADIENT_H_

#include "core/kernels/grid.h"
#include "core/operators/operator.h"

namespace pursuit {

// D: forward differences, zero across the last row and column. It gives two planes, those between
// rows first.
OperatorPtr MakeGradient(const Grid& grid);

// The eigenvalues of D*D, whose eigenvectors are the cosine basis.
Vector GradientEigenvalues(const Grid& grid);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_GRADIENT_H_
