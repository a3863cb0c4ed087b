// Dense products, shared among the solve's threads.
//
// A product with one vector is bound by memory, and goes to matrix_vector.h. The others go to
// matrix_matrix.h. No BLAS library is linked: it would bring its own threads into the caller's
// process, or share its settings with the caller's NumPy.

#ifndef PURSUIT_CORE_KERNELS_BLAS_H_
#define PURSUIT_CORE_KERNELS_BLAS_H_

#include "core/kernels/matrix.h"

namespace pursuit {

// C = alpha·op(A)·op(B) + beta·C. With beta = 0, C is not read.
void MatrixProduct(double alpha, MatrixView A, Transpose transpose_a, MatrixView B,
                   Transpose transpose_b, double beta, MatrixSpan C);

// y = alpha·op(A)·x + beta·y.
void MatrixVector(double alpha, MatrixView A, Transpose transpose, View x, double beta, Span y);

// Adds alpha·op(A)·op(A)ᵀ to the lower triangle of C. Returns false if it was interrupted.
[[nodiscard]] bool AddGram(double alpha, MatrixView A, Transpose transpose, MatrixSpan C);

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_BLAS_H_
