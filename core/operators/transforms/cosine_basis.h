#ifndef PURSUIT_CORE_OPERATORS_TRANSFORMS_COSINE_BASIS_H_
#define PURSUIT_CORE_OPERATORS_TRANSFORMS_COSINE_BASIS_H_

#include "core/operators/operator.h"

namespace pursuit {

// The orthonormal DCT-II along some axes of a grid, or along all.
OperatorPtr MakeCosineBasis(const Grid& grid, const std::vector<int>& axes);
OperatorPtr MakeCosineBasis(const Grid& grid);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_TRANSFORMS_COSINE_BASIS_H_
