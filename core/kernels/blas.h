// Dense products, on OpenBLAS at one thread and shared among the solve's own threads. A product
// with one vector is bound by memory, and goes to matrix_vector.h.
//
// Some OpenBLAS builds pick kernels that compute wrong results on processors newer than they are.
// The first use checks them against plain loops, which take over if the check fails.

#ifndef PURSUIT_CORE_KERNELS_BLAS_H_
#define PURSUIT_CORE_KERNELS_BLAS_H_

#include <string>

#include "core/kernels/matrix.h"

namespace pursuit {

enum class Side { kPlain, kTransposed };

// C = alpha·op(A)·op(B) + beta·C. With beta = 0, C is not read.
void MatrixProduct(double alpha, MatrixView A, Side a_side, MatrixView B, Side b_side, double beta,
                   MatrixSpan C);

// y = alpha·op(A)·x + beta·y.
void MatrixVector(double alpha, MatrixView A, Side side, View x, double beta, Span y);

// Adds alpha·op(A)·op(A)ᵀ to the lower triangle of C. Returns false if it was interrupted.
[[nodiscard]] bool AddGram(double alpha, MatrixView A, Side side, MatrixSpan C);

// B ← op(L)⁻¹·B for a lower triangular L.
void SolveLower(MatrixView L, Side side, MatrixSpan B);

// B ← B·L⁻ᵀ.
void DivideByTransposed(MatrixView L, MatrixSpan B);

// Names the kernels in use.
std::string BlasDescription();

// Switches to the plain loops and back, for tests.
void UsePlainBlasForTest(bool plain);

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_BLAS_H_
