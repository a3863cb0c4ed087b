#include "core/linalg/triangular.h"

#include <algorithm>
#include <array>

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/kernels/matrix_matrix.h"
#include "core/kernels/matrix_vector.h"
#include "core/linalg/matrix.h"

namespace pursuit {
namespace {

// All but the blocks of this width on the diagonal is done as products.
constexpr Index kBlock = 8;

// b ← op(L)⁻¹·b, by forward or back substitution.
void Substitute(MatrixView L, Transpose transpose, Span b) {
  const Index blocks = (L.rows + kBlock - 1) / kBlock;
  for (Index step = 0; step < blocks; ++step) {
    const Index first = kBlock * (transpose == Transpose::kNo ? step : blocks - 1 - step);
    const Index end = std::min(first + kBlock, L.rows);
    const MatrixView below = L.Block(end, first, L.rows - end, end - first);
    const Span part = b.subspan(first, end - first);
    if (transpose == Transpose::kNo) {
      for (Index j = first; j < end; ++j) {
        b[j] /= L(j, j);
        for (Index i = j + 1; i < end; ++i) b[i] -= L(i, j) * b[j];
      }
      StreamMatrixVector(-1, below, transpose, part, 1, b.subspan(end));
    } else {
      StreamMatrixVector(-1, below, transpose, b.subspan(end), 1, part);
      for (Index j = end - 1; j >= first; --j) {
        for (Index i = j + 1; i < end; ++i) b[j] -= L(i, j) * b[i];
        b[j] /= L(j, j);
      }
    }
  }
}

// DivideByLower for an L of at most kBlock rows.
void DivideByBlock(MatrixView L, Transpose transpose, MatrixSpan B) {
  const bool forward = transpose == Transpose::kYes;
  std::array<double, kBlock> factors{};
  for (Index done = 0; done < L.rows; ++done) {
    const Index j = forward ? done : L.rows - 1 - done;
    for (Index k = 0; k < done; ++k) factors[k] = forward ? L(j, k) : L(j + 1 + k, j);
    StreamMatrixVector(-1, B.Columns(forward ? 0 : j + 1, done), Transpose::kNo,
                       View(factors).first(done), 1, B.column(j));
    Scale(1 / L(j, j), B.column(j), B.column(j));
  }
}

}  // namespace

void DivideByLower(MatrixView L, Transpose transpose, MatrixSpan B) {
  if (L.rows <= kBlock) return DivideByBlock(L, transpose, B);
  const Index half = (L.rows / 2 + kBlock - 1) / kBlock * kBlock;
  const Index rest = L.rows - half;
  const MatrixView upper = L.Block(0, 0, half, half);
  const MatrixView lower = L.Block(half, half, rest, rest);
  const bool forward = transpose == Transpose::kYes;
  const MatrixSpan first = forward ? B.Columns(0, half) : B.Columns(half, rest);
  const MatrixSpan second = forward ? B.Columns(half, rest) : B.Columns(0, half);
  DivideByLower(forward ? upper : lower, transpose, first);
  MatrixProduct(-1, first, Transpose::kNo, L.Block(half, 0, rest, half), transpose, 1, second);
  DivideByLower(forward ? lower : upper, transpose, second);
}

void SolveLower(MatrixView L, Transpose transpose, MatrixSpan B) {
  if (B.cols < 4) {
    for (Index j = 0; j < B.cols; ++j) Substitute(L, transpose, B.column(j));
    return;
  }
  // With the right-hand sides as rows, vectors run across them and L is read where it lies.
  Matrix rows = UninitializedMatrix(B.cols, B.rows);
  CopyTransposed(B, rows);
  DivideByLower(L, Flipped(transpose), rows);
  CopyTransposed(rows, B);
}

}  // namespace pursuit
