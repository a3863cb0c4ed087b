#include "core/operators/column_cache.h"

#include <algorithm>

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/kernels/execution.h"
#include "core/kernels/matrix_matrix.h"

namespace pursuit {

ColumnCache::ColumnCache(const Operator& A, Index capacity)
    : A_(A), slot_(A.cols(), -1), capacity_(capacity), copies_(A.rows(), 0) {}

void ColumnCache::Combine(View x, Span sum) const {
  if (!stored_) return MatrixVector(1, copies_.leftCols(size()), Transpose::kNo, x, 0, sum);
  Fill(0, sum);
  for (Index k = 0; k < size(); ++k) {
    if (x[k] != 0) AddScaled(x[k], stored_->column(held_[k]), sum);
  }
}

void ColumnCache::KeepOnly(const Positions& wanted) {
  Positions kept;
  for (const Position j : wanted) {
    if (slot_[j] >= 0) kept.push_back(slot_[j]);
  }
  std::ranges::sort(kept);
  for (const Position j : held_) slot_[j] = -1;
  for (Position k = 0; k < std::ssize(kept); ++k) {
    if (kept[k] != k && !stored_) Copy(Column(copies_, kept[k]), Column(copies_, k));
    for (Index i = 0; i < std::ssize(kept); ++i) gram_(i, k) = gram_(kept[i], kept[k]);
    held_[k] = held_[kept[k]];
    slot_[held_[k]] = k;
  }
  held_.resize(kept.size());
}

void ColumnCache::Append(std::span<const Position> added) {
  const Index first = size();
  const Index count = std::ssize(added);
  Matrix scratch = UninitializedMatrix(A_.rows(), stored_ ? count : 0);
  const MatrixSpan fresh = stored_ ? MatrixSpan(scratch) : copies_.middleCols(first, count);
  A_.Columns(added, fresh);
  const Indivisible indivisible;
  for (const Position j : added) {
    slot_[j] = static_cast<Position>(size());
    held_.push_back(j);
  }
  const MatrixSpan rows = gram_.block(first, 0, count, size());
  constexpr Index kPiece = 256;
  ParallelFor((size() + kPiece - 1) / kPiece, [&](Index piece) {
    const Index from = piece * kPiece;
    const MatrixSpan part = rows.Columns(from, std::min(kPiece, size() - from));
    if (stored_) return ProductWithColumns(fresh, *stored_, std::span(held_).subspan(from), part);
    MatrixProduct(1, fresh, Transpose::kYes, copies_.middleCols(from, part.cols), Transpose::kNo, 0,
                  part);
  });
  CopyTransposed(rows.Columns(0, first), gram_.block(0, first, first, count));
}

bool ColumnCache::Hold(const Positions& wanted) {
  Positions added;
  for (const Position j : wanted) {
    if (slot_[j] < 0) added.push_back(j);
  }
  // In order, so that a matrix that is stored by rows is read forwards.
  std::ranges::sort(added);
  const Index needed = std::ssize(wanted);
  if (size() + std::ssize(added) > std::min(capacity(), needed + needed / 4 + 32)) KeepOnly(wanted);
  return Add(added);
}

void ColumnCache::Keep(Archive& archive) {
  Positions held = held_;
  archive.Places(held, A_.cols());
  archive.Require(std::ssize(held) <= capacity_);
  if (!archive.restoring()) return;
  KeepOnly({});
  archive.Require(Add(held));
}

bool ColumnCache::Add(const Positions& added) {
  const Index total = size() + std::ssize(added);
  stored_ = A_.StoredColumns();
  if (stored_) {
    copies_ = Matrix(A_.rows(), 0);
  } else {
    ReserveColumns(copies_, size(), total, capacity_);
  }
  if (total > gram_.cols()) {
    const Index side = std::min(capacity(), 2 * total);
    Matrix larger = UninitializedMatrix(PaddedStride(side), side);
    for (Index k = 0; k < size(); ++k) Copy(gram().column(k), Column(larger, k));
    gram_ = std::move(larger);
  }
  // Pieces of some tens of milliseconds.
  const Index piece = std::clamp<Index>((Index{1} << 29) / (A_.rows() * total + 1), 8, 72);
  for (Index first = 0; first < std::ssize(added); first += piece) {
    if (Interrupted()) return false;
    Append(std::span(added).subspan(first, std::min(piece, std::ssize(added) - first)));
  }
  return true;
}

}  // namespace pursuit
