#ifndef PURSUIT_CORE_OPERATORS_MATRICES_DIAGONAL_H_
#define PURSUIT_CORE_OPERATORS_MATRICES_DIAGONAL_H_

#include "core/operators/operator.h"

namespace pursuit {

OperatorPtr MakeIdentity(Index n);

// Multiplies by re + i·im, entry by entry. It is real, and takes one plane, if `im` is empty.
OperatorPtr MakeDiagonal(Vector re, Vector im = {});

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_MATRICES_DIAGONAL_H_
