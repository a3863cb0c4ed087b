#include "core/linalg/cholesky.h"

#include <algorithm>
#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/linalg/triangular.h"

namespace pursuit {
namespace {

constexpr double kSmallestPivot = 1e-15;
constexpr Index kUnblockedSize = 16;
constexpr Index kWidestPanel = 256;

void FactorUnblocked(MatrixSpan A, View diagonal) {
  for (Index j = 0; j < A.rows; ++j) {
    for (Index k = 0; k < j; ++k) {
      const double factor = A(j, k);
      for (Index i = j; i < A.rows; ++i) A(i, j) -= factor * A(i, k);
    }
    // A pivot that is far below zero shows how large the rounding is, and its size stands in.
    A(j, j) = std::sqrt(std::max(std::abs(A(j, j)), kSmallestPivot * diagonal[j]));
    const double inverse = 1 / A(j, j);
    for (Index i = j + 1; i < A.rows; ++i) A(i, j) *= inverse;
  }
}

bool FactorBlocked(MatrixSpan A, View diagonal) {
  while (A.rows > kUnblockedSize) {
    const Index width = std::min(kWidestPanel, (A.rows / 2 + 7) / 8 * 8);
    const Index rest = A.rows - width;
    const MatrixSpan corner = A.Block(0, 0, width, width);
    const MatrixSpan panel = A.Block(width, 0, rest, width);
    if (!FactorBlocked(corner, diagonal)) return false;
    DivideByLower(corner, Transpose::kYes, panel);
    A = A.Block(width, width, rest, rest);
    diagonal = diagonal.subspan(width);
    if (!AddGram(-1, panel, Transpose::kNo, A)) return false;
  }
  FactorUnblocked(A, diagonal);
  return true;
}

void CopyLower(MatrixView from, MatrixSpan to) {
  for (Index j = 0; j < from.cols; ++j) Copy(from.column(j).subspan(j), to.column(j).subspan(j));
}

}  // namespace

bool FactorCholesky(MatrixSpan A) {
  Vector diagonal(A.rows);
  for (Index i = 0; i < A.rows; ++i) diagonal[i] = A(i, i);
  return std::ranges::all_of(diagonal, [](double entry) { return entry > 0; }) &&
         FactorBlocked(A, diagonal);
}

void SolveCholesky(MatrixView L, MatrixSpan B) {
  SolveLower(L, Transpose::kNo, B);
  SolveLower(L, Transpose::kYes, B);
}

void SolveCholesky(MatrixView L, Span b) { SolveCholesky(L, {b.data(), L.rows, 1, L.rows}); }

void UpdatedCholesky::Reserve(Index size) {
  if (size <= storage_.rows()) return;
  const Index capacity = PaddedStride(std::max<Index>(64, size + size / 2));
  Matrix larger = UninitializedMatrix(capacity, capacity);
  CopyLower(Lower(), larger);
  row_ = Vector(capacity);
  storage_ = std::move(larger);
}

bool UpdatedCholesky::Append(View products, double square, double independence) {
  Reserve(size_ + 1);
  const Span row = Span(row_).first(size_);
  Copy(products, row);
  SolveLower(Lower(), Transpose::kNo, {row.data(), size_, 1, size_});
  const double pivot = square - Dot(row, row);
  if (!(pivot > independence * square)) return false;
  for (Index j = 0; j < size_; ++j) storage_(size_, j) = row[j];
  storage_(size_, size_) = std::sqrt(pivot);
  ++size_;
  return true;
}

void UpdatedCholesky::Remove(Index position) {
  // The trailing block takes over the removed column by a rank-one update, one rotation a column.
  const MatrixSpan L = Lower();
  const Span spare = Span(row_).first(size_);
  Copy(L.column(position).subspan(position), spare.subspan(position));
  for (Index j = position + 1; j < size_; ++j) {
    const double length = std::hypot(L(j, j), spare[j]);
    Rotate(L(j, j) / length, spare[j] / length, L.column(j).subspan(j), spare.subspan(j));
    Copy(L.column(j).subspan(j), L.column(j - 1).subspan(j - 1));
  }
  for (Index j = 0; j < position; ++j) {
    Copy(L.column(j).subspan(position + 1), L.column(j).subspan(position));
  }
  --size_;
}

MatrixSpan UpdatedCholesky::Restart(Index size) {
  size_ = 0;
  Reserve(size);
  size_ = size;
  return Lower();
}

bool UpdatedCholesky::Factor() {
  if (FactorCholesky(Lower())) return true;
  size_ = 0;
  return false;
}

void UpdatedCholesky::Solve(Span b) const { SolveCholesky(storage_.block(0, 0, size_, size_), b); }

}  // namespace pursuit
