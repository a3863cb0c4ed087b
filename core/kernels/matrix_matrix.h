// Matrix-matrix work on one thread. blas.h is the door to it.

#ifndef PURSUIT_CORE_KERNELS_MATRIX_MATRIX_H_
#define PURSUIT_CORE_KERNELS_MATRIX_MATRIX_H_

#include "core/kernels/matrix.h"

namespace pursuit {

// C = alpha·op(A)·op(B) + beta·C. With beta = 0, C is not read. With `lower`, what lies above C's
// diagonal is neither read nor written.
void BlockedProduct(double alpha, MatrixView A, Transpose transpose_a, MatrixView B,
                    Transpose transpose_b, double beta, MatrixSpan C, bool lower = false);

// C = Aᵀ·B[:, which], without copying those columns.
void ProductWithColumns(MatrixView A, MatrixView B, std::span<const Position> which, MatrixSpan C);

// to = fromᵀ. The two do not overlap.
void CopyTransposed(MatrixView from, MatrixSpan to);

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_MATRIX_MATRIX_H_
