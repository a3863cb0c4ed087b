// Dense products, shared among the solve's threads.
//
// A product with one vector is bound by memory, and goes to matrix_vector.h. On AVX2 and AVX-512
// the others go to matrix_matrix.h, and elsewhere to OpenBLAS. Some builds of OpenBLAS pick kernels
// that compute wrong results on processors newer than they are, so it is used only if it passes a
// check.

#ifndef PURSUIT_CORE_KERNELS_BLAS_H_
#define PURSUIT_CORE_KERNELS_BLAS_H_

#include <string>

#include "core/kernels/matrix.h"

namespace pursuit {

// C = alpha·op(A)·op(B) + beta·C. With beta = 0, C is not read.
void MatrixProduct(double alpha, MatrixView A, Transpose transpose_a, MatrixView B,
                   Transpose transpose_b, double beta, MatrixSpan C);

// y = alpha·op(A)·x + beta·y.
void MatrixVector(double alpha, MatrixView A, Transpose transpose, View x, double beta, Span y);

// Adds alpha·op(A)·op(A)ᵀ to the lower triangle of C. Returns false if it was interrupted.
[[nodiscard]] bool AddGram(double alpha, MatrixView A, Transpose transpose, MatrixSpan C);

// Names the kernels in use.
std::string BlasDescription();

void PreferOpenBlasForTest(bool prefer);

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_BLAS_H_
