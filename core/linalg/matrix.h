#ifndef PURSUIT_CORE_LINALG_MATRIX_H_
#define PURSUIT_CORE_LINALG_MATRIX_H_

#include <Eigen/Core>

#include "core/kernels/matrix.h"

namespace pursuit {

// Converts to the kernels' MatrixView and MatrixSpan.
using Matrix = Eigen::MatrixXd;

// For a matrix that is written before it is read. Pages that are never touched cost nothing.
inline Matrix UninitializedMatrix(Index rows, Index cols) {
  Matrix matrix(rows, cols);
  AdviseHugePages(matrix.data(), matrix.size() * sizeof(double));
  return matrix;
}

inline Span Entries(Matrix& matrix) { return Part(matrix, 0, matrix.size()); }
inline View Entries(const Matrix& matrix) { return Part(matrix, 0, matrix.size()); }
inline Span Column(Matrix& matrix, Index j) { return Part(matrix, j, matrix.rows()); }
inline View Column(const Matrix& matrix, Index j) { return Part(matrix, j, matrix.rows()); }

}  // namespace pursuit

#endif  // PURSUIT_CORE_LINALG_MATRIX_H_
