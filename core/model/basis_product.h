// A dense matrix times the synthesis of a basis, multiplied out so that methods can read its
// columns.

#ifndef PURSUIT_CORE_MODEL_BASIS_PRODUCT_H_
#define PURSUIT_CORE_MODEL_BASIS_PRODUCT_H_

#include "core/functions/norm.h"
#include "core/operators/operator.h"

namespace pursuit {

// Roughly, the length that each column of A times the synthesis would have if no terms cancelled.
Vector UncancelledLengths(const Operator& A, const Operator& synthesis);

// `product` with its entries stored. A column that `norm` leaves free becomes zero if it is only
// rounding, since x would otherwise fit b along a direction that A does not have. `product` may be
// the block that each plane of the signal repeats, while `norm` and the lengths are of the whole.
OperatorPtr MultiplyOut(const Operator& product, const Norm& norm, View uncancelled);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_BASIS_PRODUCT_H_
