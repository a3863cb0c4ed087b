#ifndef PURSUIT_CORE_OPERATORS_MATRICES_DENSE_H_
#define PURSUIT_CORE_OPERATORS_MATRICES_DENSE_H_

#include "core/linalg/matrix.h"
#include "core/operators/operator.h"

namespace pursuit {

// The operator of a real or complex matrix. Shares its values.
OperatorPtr MakeDense(Array matrix);

// The operator of a matrix that the core made.
OperatorPtr MakeDense(Matrix matrix);
OperatorPtr MakeDense(const std::shared_ptr<const Matrix>& matrix);

// The operator of the transpose of a matrix that the core made.
OperatorPtr MakeDenseTransposed(Matrix matrix);

// The power of two to divide a matrix by so that squares of its entries stay far from overflow and
// underflow. It is 1 for all but extreme ones.
double SafeScale(double largest_entry);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_MATRICES_DENSE_H_
