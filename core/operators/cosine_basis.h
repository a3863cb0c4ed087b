#ifndef PURSUIT_CORE_OPERATORS_COSINE_BASIS_H_
#define PURSUIT_CORE_OPERATORS_COSINE_BASIS_H_

#include "core/operators/operator.h"

namespace pursuit {

// The orthonormal DCT-II of a signal, or of an image along both of its axes.
OperatorPtr MakeCosineBasis(const Shape& shape);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_COSINE_BASIS_H_
