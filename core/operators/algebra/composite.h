// Operators made of other operators.

#ifndef PURSUIT_CORE_OPERATORS_ALGEBRA_COMPOSITE_H_
#define PURSUIT_CORE_OPERATORS_ALGEBRA_COMPOSITE_H_

#include "core/operators/operator.h"

namespace pursuit {

// outer·inner.
OperatorPtr Compose(OperatorPtr outer, OperatorPtr inner);

OperatorPtr AdjointOf(OperatorPtr A);

// A square A that the caller has checked to be unitary.
OperatorPtr AsUnitary(OperatorPtr A);

// `copies` of A along the diagonal: a real operator on complex data, or one on many signals.
OperatorPtr Repeat(OperatorPtr A, Index copies);

// diag(row_scale)·A·diag(column_scale), for an A that outlives it. An empty scale is all 1.
OperatorPtr Rescale(const Operator& A, Vector row_scale, Vector column_scale);

// A itself, for an A that outlives what it is part of.
inline OperatorPtr Borrow(const Operator& A) { return {OperatorPtr(), &A}; }

// (Ax)[i] = x[picks[i]], for x of `size` entries.
OperatorPtr Pick(Index size, Positions picks);

// Whether no position, all below `size`, is listed twice.
bool AreDistinct(Index size, std::span<const Position> positions);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_ALGEBRA_COMPOSITE_H_
