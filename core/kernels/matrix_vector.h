#ifndef PURSUIT_CORE_KERNELS_MATRIX_VECTOR_H_
#define PURSUIT_CORE_KERNELS_MATRIX_VECTOR_H_

#include "core/kernels/matrix.h"

namespace pursuit {

// y = alpha·op(A)·x + beta·y, on one thread. It reads eight columns at a time, which keeps more of
// the memory's bandwidth busy than OpenBLAS does. With beta = 0, y is not read.
void StreamMatrixVector(double alpha, MatrixView A, Transpose transpose, View x, double beta,
                        Span y);

// Sums weights[j]·A(i, j)² along each row and along each column, in one pass.
void SumSquares(MatrixView A, View weights, Span by_row, Span by_column);

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_MATRIX_VECTOR_H_
