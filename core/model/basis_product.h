// A dense matrix times the synthesis of a basis, multiplied out so that methods can read its
// columns.

#ifndef PURSUIT_CORE_MODEL_BASIS_PRODUCT_H_
#define PURSUIT_CORE_MODEL_BASIS_PRODUCT_H_

#include "core/functions/norm.h"
#include "core/operators/operator.h"

namespace pursuit {

// Roughly, the length that each column of A times the synthesis would have if no terms cancelled,
// where A's own columns have the lengths `of_signal`.
Vector UncancelledLengths(View of_signal, const Operator& synthesis);

struct StoredProduct {
  OperatorPtr op;
  // A column that was changed to zero, or −1.
  Index zeroed = -1;
};

// `product` with its entries stored. A column that `norm` leaves free becomes zero if it is only
// rounding, since x would otherwise fit b along a direction that A does not have. `product` may be
// the block that each plane of the signal repeats, while `norm` and the lengths are of the whole.
StoredProduct MultiplyOut(const Operator& product, const Norm& norm, View uncancelled);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_BASIS_PRODUCT_H_
