#include "core/solvers/losses/held_columns.h"

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/kernels/execution.h"
#include "core/operators/matrices/dense.h"

namespace pursuit {
namespace {

// Rows go through the cache in blocks of about this many entries.
constexpr Index kBlockEntries = Index{1} << 16;
constexpr Index kFewestBlockRows = 256;
// Of a vector that is to stay in the nearest cache while columns pass.
constexpr Index kStretch = 2048;

class DenseColumns final : public HeldColumns {
 public:
  DenseColumns(const Operator& A, Index capacity)
      : HeldColumns(A), m_(A.rows()), capacity_(capacity), columns_(m_, 0) {}

  double entries() const override { return static_cast<double>(m_ * size()); }

  void Correlate(const Positions& slots, View y, Span c) const override {
    if (4 * std::ssize(slots) > 3 * size())
      return MatrixVector(1, columns_.leftCols(size()), Transpose::kYes, y, 0, c);
    for (const Position k : slots) c[k] = Dot(Column(columns_, k), y);
  }

  void Sum(View x, Span out) const override {
    if (4 * std::ranges::count(x, 0.0) < size())
      return MatrixVector(1, columns_.leftCols(size()), Transpose::kNo, x, 0, out);
    Fill(0, out);
    for (Index first = 0; first < m_; first += kStretch) {
      const Span part = out.subspan(first, std::min(kStretch, m_ - first));
      for (Index k = 0; k < size(); ++k) {
        if (x[k] != 0) AddScaled(x[k], Column(columns_, k).subspan(first, part.size()), part);
      }
    }
  }

  void ExtendGram(const RowWeights& rows, Index first, MatrixSpan gram) const override {
    const Index added = size() - first;
    for (Index k = first; k < size(); ++k) Fill(0, gram.column(k));
    const Vector root = rows.Roots();
    const Index height = std::min(m_, std::max(kFewestBlockRows, kBlockEntries / size()));
    Vector storage = Vector::Uninitialized(height * size());
    for (Index top = 0; top < m_ && !Interrupted(); top += height) {
      const Index count = std::min(height, m_ - top);
      const MatrixSpan block(Span(storage).first(count * size()), count);
      for (Index k = 0; k < size(); ++k) Weigh(k, rows, root, top, block.column(k));
      if (first > 0) {
        MatrixProduct(1, block.Columns(0, first), Transpose::kYes, block.Columns(first, added),
                      Transpose::kNo, 1, gram.Block(0, first, first, added));
      }
      if (!AddGram(1, block.Columns(first, added), Transpose::kYes,
                   gram.Block(first, first, added, added))) {
        return;
      }
    }
    for (Index k = first; k < size(); ++k) {
      for (Index i = 0; i < first; ++i) gram(k, i) = gram(i, k);
      for (Index i = first; i < k; ++i) gram(i, k) = gram(k, i);
    }
  }

  // A product of matrices does some six multiplications in the time of one from memory.
  double GramCost() const override { return entries() * (3 + static_cast<double>(size()) / 12); }

  OperatorPtr Weighted(const Positions& slots, const RowWeights& rows,
                       bool /*intercept*/) const override {
    const Vector root = rows.Roots();
    Matrix matrix = UninitializedMatrix(m_, std::ssize(slots));
    for (Index k = 0; k < matrix.cols(); ++k) Weigh(slots[k], rows, root, 0, Column(matrix, k));
    return MakeDense(std::move(matrix));
  }

 private:
  // The part of column k from row `top` on.
  void Weigh(Index k, const RowWeights& rows, View root, Index top, Span out) const {
    const View factors = root.subspan(top, out.size());
    Multiply(Column(columns_, k).subspan(top, out.size()), factors, out);
    if (rows.means[k] != 0) AddScaled(-rows.means[k], factors, out);
  }

  bool Append(const Positions& columns) override {
    if (size() + std::ssize(columns) > capacity_) return false;
    ReserveColumns(columns_, size(), size() + std::ssize(columns), capacity_);
    A_.Columns(columns, columns_.middleCols(size(), std::ssize(columns)));
    return true;
  }

  void KeepSlots(const Positions& slots) override {
    for (Index k = 0; k < std::ssize(slots); ++k) {
      if (slots[k] != k) Copy(Column(columns_, slots[k]), Column(columns_, k));
    }
  }

  Index m_;
  Index capacity_;
  Matrix columns_;
};

}  // namespace

Vector RowWeights::Roots() const {
  Vector roots = weights;
  for (double& value : roots) value = std::sqrt(value);
  return roots;
}

bool HeldColumns::AreSparse(const Operator& A) {
  const double entries = A.ColumnEntries(Transpose::kNo);
  return entries > 0 && (8 * entries < static_cast<double>(A.rows()));
}

std::unique_ptr<HeldColumns> HeldColumns::Make(const Operator& A, Index capacity) {
  if (AreSparse(A)) return MakeSparseHeldColumns(A);
  return std::make_unique<DenseColumns>(A, capacity);
}

bool HeldColumns::Add(const Positions& columns) {
  Positions added;
  std::ranges::copy_if(columns, std::back_inserter(added),
                       [&](Position j) { return slot_[j] < 0; });
  if (added.empty()) return true;
  // In order, so that a matrix that is stored by rows is read forwards.
  std::ranges::sort(added);
  if (!Append(added)) return false;
  const Indivisible indivisible;
  for (const Position j : added) {
    slot_[j] = static_cast<Position>(size());
    held_.push_back(j);
  }
  return true;
}

void HeldColumns::KeepOnly(const Positions& columns) {
  Positions kept;
  for (const Position j : columns) {
    if (slot_[j] >= 0) kept.push_back(slot_[j]);
  }
  std::ranges::sort(kept);
  KeepSlots(kept);
  for (const Position j : held_) slot_[j] = -1;
  for (Position k = 0; k < std::ssize(kept); ++k) {
    held_[k] = held_[kept[k]];
    slot_[held_[k]] = k;
  }
  held_.resize(kept.size());
}

void HeldColumns::Keep(Archive& archive) {
  Positions held = held_;
  archive.Places(held, A_.cols());
  if (!archive.restoring()) return;
  KeepOnly({});
  // Add sorts, so it takes one rising run at a time.
  for (auto first = held.begin(); first != held.end();) {
    const auto end = std::is_sorted_until(first, held.end());
    archive.Require(Add(Positions(std::exchange(first, end), end)));
  }
}

}  // namespace pursuit
