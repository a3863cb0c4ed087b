#include "core/kernels/blas.h"

#include <algorithm>

#include "core/kernels/execution.h"
#include "core/kernels/matrix_matrix.h"
#include "core/kernels/matrix_vector.h"

namespace pursuit {
namespace {

// The work in one product: some milliseconds, so that a cancel is soon noticed.
constexpr double kFlopsPerCall = 5e8;

// Work below this is not worth sharing among threads, in entries of the matrix that is read.
constexpr Index kThreadedEntries = Index{1} << 19;
constexpr Index kThreadedPieces = 8;
// A matrix with fewer entries is still in the cache for a second pass.
constexpr Index kCachedEntries = Index{1} << 20;

Index Width(MatrixView A, Transpose transpose) {
  return transpose == Transpose::kNo ? A.cols : A.rows;
}

// Rows [first, first + count) of op(A), still to be read with `transpose`.
MatrixView RowsOf(MatrixView A, Transpose transpose, Index first, Index count) {
  return transpose == Transpose::kNo ? A.Block(first, 0, count, A.cols) : A.Columns(first, count);
}

void Product(double alpha, MatrixView A, Transpose transpose_a, MatrixView B, Transpose transpose_b,
             double beta, MatrixSpan C) {
  if (C.cols == 1 && transpose_b == Transpose::kNo) {
    StreamMatrixVector(alpha, A, transpose_a, B.column(0), beta, C.column(0));
  } else {
    BlockedProduct(alpha, A, transpose_a, B, transpose_b, beta, C);
  }
}

// Calls body(first, count) on a few pieces of [0, size), or on all of it if `entries` is small.
template <typename Body>
void Share(Index size, Index entries, Body body) {
  // Whole tiles of the blocked product, whose panels need some height to repay reading B.
  constexpr Index kMultiple = 72;
  const Index length =
      entries < kThreadedEntries ? size : (size / (kThreadedPieces * kMultiple) + 1) * kMultiple;
  ParallelFor((size + length - 1) / length,
              [&](Index i) { body(i * length, std::min(length, size - i * length)); });
}

}  // namespace

void MatrixProduct(double alpha, MatrixView A, Transpose transpose_a, MatrixView B,
                   Transpose transpose_b, double beta, MatrixSpan C) {
  if (C.rows == 0 || C.cols == 0) return;
  // Packing costs more than a second pass over A, as for the two planes of a complex vector.
  if (C.cols == 2 && transpose_b == Transpose::kNo && A.rows * A.cols < kCachedEntries) {
    for (Index j = 0; j < 2; ++j)
      MatrixVector(alpha, A, transpose_a, B.column(j), beta, C.column(j));
    return;
  }
  Share(C.rows, A.rows * A.cols, [&](Index first, Index count) {
    Product(alpha, RowsOf(A, transpose_a, first, count), transpose_a, B, transpose_b, beta,
            C.Block(first, 0, count, C.cols));
  });
}

void MatrixVector(double alpha, MatrixView A, Transpose transpose, View x, double beta, Span y) {
  const Index n = std::ssize(x);
  const Index m = std::ssize(y);
  MatrixProduct(alpha, A, transpose, {x.data(), n, 1, n}, Transpose::kNo, beta,
                {y.data(), m, 1, m});
}

bool AddGram(double alpha, MatrixView A, Transpose transpose, MatrixSpan C) {
  constexpr Index kTile = 1024;
  const Index n = C.rows;
  const Index depth = Width(A, transpose);
  if (n == 0) return true;
  const auto tile = static_cast<double>(std::min(n, kTile));
  const Index step = std::max<Index>(256, static_cast<Index>(kFlopsPerCall / (tile * tile)));
  for (Index k = 0; k < depth; k += step) {
    const MatrixView slab = RowsOf(A, Flipped(transpose), k, std::min(step, depth - k));
    for (Index j = 0; j < n; j += kTile) {
      if (Interrupted()) return false;
      const Index width = std::min(kTile, n - j);
      const MatrixView right = RowsOf(slab, transpose, j, width);
      ParallelFor((n - j + kTile - 1) / kTile, [&](Index piece) {
        const Index i = j + piece * kTile;
        const Index height = std::min(kTile, n - i);
        if (i == j) {
          return BlockedProduct(alpha, right, transpose, right, Flipped(transpose), 1,
                                C.Block(j, j, width, width), /*lower=*/true);
        }
        Product(alpha, RowsOf(slab, transpose, i, height), transpose, right, Flipped(transpose), 1,
                C.Block(i, j, height, width));
      });
    }
  }
  return true;
}

}  // namespace pursuit
