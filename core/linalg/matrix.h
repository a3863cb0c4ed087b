#ifndef PURSUIT_CORE_LINALG_MATRIX_H_
#define PURSUIT_CORE_LINALG_MATRIX_H_

#include <Eigen/Core>
#include <algorithm>

#include "core/kernels/matrix.h"

// Eigen takes no allocator, so these charge for its matrices. None of them may refuse: Eigen's
// resize would free a block twice if its allocation threw.
// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
namespace Eigen::internal {

template <>
inline double* conditional_aligned_new_auto<double, true>(std::size_t size) {
  if (size == 0) return nullptr;
  check_size_for_overflow<double>(size);
  const pursuit::Indivisible indivisible;
  pursuit::ChargeMemory(static_cast<pursuit::Index>(size * sizeof(double)));
  return static_cast<double*>(aligned_malloc(size * sizeof(double)));
}

template <>
inline void conditional_aligned_delete_auto<double, true>(double* ptr, std::size_t size) {
  if (ptr == nullptr) return;
  aligned_free(ptr);
  pursuit::ReleaseMemory(static_cast<pursuit::Index>(size * sizeof(double)));
}

template <>
inline double* conditional_aligned_realloc_new_auto<double, true>(double* pts, std::size_t new_size,
                                                                  std::size_t old_size) {
  double* moved = conditional_aligned_new_auto<double, true>(new_size);
  std::copy_n(pts, std::min(new_size, old_size), moved);
  conditional_aligned_delete_auto<double, true>(pts, old_size);
  return moved;
}

}  // namespace Eigen::internal
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)

namespace pursuit {

// Converts to the kernels' MatrixView and MatrixSpan.
using Matrix = Eigen::MatrixXd;

// For a matrix that is written before it is read. Unlike Eigen's constructors it can be refused,
// so a matrix that may be large starts here.
inline Matrix UninitializedMatrix(Index rows, Index cols) {
  RequireMemory(8 * rows * cols);
  Matrix matrix(rows, cols);
  AdviseHugePages(matrix.data(), matrix.size() * sizeof(double));
  return matrix;
}

// Makes room for `wanted` columns, and some to spare up to `most`. Keeps the first `used`.
inline void ReserveColumns(Matrix& matrix, Index used, Index wanted, Index most) {
  if (wanted <= matrix.cols()) return;
  Matrix larger = UninitializedMatrix(matrix.rows(), std::min(most, 2 * wanted));
  std::copy_n(matrix.data(), matrix.rows() * used, larger.data());
  matrix = std::move(larger);
}

inline Span Entries(Matrix& matrix) { return Part(matrix, 0, matrix.size()); }
inline View Entries(const Matrix& matrix) { return Part(matrix, 0, matrix.size()); }
inline Span Column(Matrix& matrix, Index j) { return Part(matrix, j, matrix.rows()); }
inline View Column(const Matrix& matrix, Index j) { return Part(matrix, j, matrix.rows()); }

}  // namespace pursuit

#endif  // PURSUIT_CORE_LINALG_MATRIX_H_
