#include <numeric>

#include "core/kernels/arithmetic.h"
#include "core/operators/matrices/sparse.h"
#include "core/solvers/losses/held_columns.h"

namespace pursuit {
namespace {

class SparseHeld final : public HeldColumns {
 public:
  explicit SparseHeld(const Operator& A) : HeldColumns(A) {}

  // A sparse entry costs about as much as four dense ones.
  double entries() const override { return 4 * static_cast<double>(lines_.values.size()); }

  void Correlate(const Positions& slots, View y, Span c) const override {
    for (const Position k : slots) c[k] = lines_.lines().Dot(k, y);
  }

  void Sum(View x, Span out) const override {
    Fill(0, out);
    for (Index k = 0; k < size(); ++k) {
      if (x[k] != 0) lines_.lines().AddTo(k, x[k], out);
    }
  }

  // The columns are laid out by rows one at a time, and each meets those that are there before it.
  void ExtendGram(const RowWeights& rows, Index first, MatrixSpan gram) const override {
    std::vector<Index> starts(A_.rows() + 1);
    for (const Position i : lines_.positions) ++starts[i + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<Index> ends = starts;
    SparseVector by_rows(lines_.values.size());
    for (Position k = 0; k < size(); ++k) {
      const Span products = gram.column(k).first(k + 1);
      if (k >= first) Scale(-rows.total * rows.means[k], View(rows.means).first(k + 1), products);
      for (Index p = lines_.starts[k]; p < lines_.starts[k + 1]; ++p) {
        const Position i = lines_.positions[p];
        by_rows[ends[i]++] = {k, lines_.values[p]};
        if (k < first) continue;
        const double factor = rows.weights[i] * lines_.values[p];
        for (Index q = starts[i]; q < ends[i]; ++q)
          products[by_rows[q].position] += factor * by_rows[q].value;
      }
      if (k < first) continue;
      for (Index i = 0; i < k; ++i) gram(k, i) = products[i];
    }
  }

  double GramCost() const override {
    return entries() * (4 + entries() / static_cast<double>(4 * A_.rows()));
  }

  OperatorPtr Weighted(const Positions& slots, const RowWeights& rows,
                       bool intercept) const override {
    const Vector root = rows.Roots();
    SparseLists lines = Select(slots);
    for (std::size_t p = 0; p < lines.values.size(); ++p)
      lines.values[p] *= root[lines.positions[p]];
    if (intercept) {
      for (Position i = 0; i < root.size(); ++i) lines.positions.push_back(i);
      lines.values.insert(lines.values.end(), root.begin(), root.end());
      lines.starts.push_back(std::ssize(lines.values));
    }
    const auto owner = std::make_shared<SparseLists>(std::move(lines));
    return std::make_shared<SparseOperator>(owner->lines(), Transpose::kNo, A_.rows(), owner);
  }

 private:
  SparseLists Select(const Positions& slots) const {
    SparseLists lines;
    lines.positions.reserve(lines_.positions.size() + A_.rows());
    lines.values.reserve(lines.positions.capacity());
    for (const Position k : slots) {
      const auto append = [&](const auto& from, auto& to) {
        to.insert(to.end(), from.begin() + lines_.starts[k], from.begin() + lines_.starts[k + 1]);
      };
      append(lines_.positions, lines.positions);
      append(lines_.values, lines.values);
      lines.starts.push_back(std::ssize(lines.values));
    }
    return lines;
  }

  bool Append(const Positions& columns) override {
    const auto entries = static_cast<double>(columns.size()) * A_.ColumnEntries(Transpose::kNo);
    RequireMemory(12 * static_cast<Index>(entries));
    const Indivisible indivisible;
    SparseVector column;
    for (const Position j : columns) {
      column.clear();
      A_.AppendColumn(Transpose::kNo, j, 1, column);
      if (!std::ranges::is_sorted(column, {}, &SparseEntry::position))
        std::ranges::stable_sort(column, {}, &SparseEntry::position);
      for (const auto& [i, value] : column) {
        if (std::ssize(lines_.values) > lines_.starts.back() && lines_.positions.back() == i) {
          lines_.values.back() += value;
        } else {
          lines_.positions.push_back(i);
          lines_.values.push_back(value);
        }
      }
      lines_.starts.push_back(std::ssize(lines_.values));
    }
    return true;
  }

  void KeepSlots(const Positions& slots) override {
    if (std::ssize(slots) < size()) lines_ = Select(slots);
  }

  SparseLists lines_;
};

}  // namespace

std::unique_ptr<HeldColumns> MakeSparseHeldColumns(const Operator& A) {
  return std::make_unique<SparseHeld>(A);
}

}  // namespace pursuit
