// Operators made of other operators.

#ifndef PURSUIT_CORE_OPERATORS_COMPOSITE_H_
#define PURSUIT_CORE_OPERATORS_COMPOSITE_H_

#include "core/operators/operator.h"

namespace pursuit {

// outer·inner.
OperatorPtr Compose(OperatorPtr outer, OperatorPtr inner);

// A*. `isometry` says that A*A = I.
OperatorPtr Transpose(OperatorPtr A, bool isometry);

// `copies` of A along the diagonal: a real operator on complex data, or one on many signals.
OperatorPtr Repeat(OperatorPtr A, Index copies);

// diag(row_scale)·A·diag(column_scale), for an A that outlives it. An empty scale is all 1.
OperatorPtr Rescale(const Operator& A, Vector row_scale, Vector column_scale);

// (Ax)[i] = x[picks[i]], for x of `size` entries.
OperatorPtr Pick(Index size, Positions picks);

// Whether no position, all below `size`, is listed twice.
bool AreDistinct(Index size, std::span<const Position> positions);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_COMPOSITE_H_
