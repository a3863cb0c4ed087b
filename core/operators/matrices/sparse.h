#ifndef PURSUIT_CORE_OPERATORS_MATRICES_SPARSE_H_
#define PURSUIT_CORE_OPERATORS_MATRICES_SPARSE_H_

#include <memory>
#include <optional>
#include <vector>

#include "core/api/problem.h"
#include "core/operators/operator.h"

namespace pursuit {

// The rows, or the columns, of a sparse matrix that something else owns.
struct SparseLines {
  Index count() const { return std::ssize(starts) - 1; }

  double Dot(Index line, View v) const {
    double sum = 0;
    for (Index k = starts[line]; k < starts[line + 1]; ++k) sum += values[k] * v[positions[k]];
    return sum;
  }

  void AddTo(Index line, double factor, Span v) const {
    const Index end = starts[line + 1];
    for (Index k = starts[line]; k < end; ++k) v[positions[k]] += factor * values[k];
  }

  std::span<const Index> starts;
  std::span<const Position> positions;
  View values;
};

struct SparseLists {
  SparseLines lines() const { return {starts, positions, values}; }

  std::vector<Index> starts = {0};
  Positions positions;
  List<double> values;
};

// Holds the matrix by columns, and also by rows if it came so or once they are needed. Positions
// rise along each line.
class SparseOperator final : public Operator {
 public:
  // `lines` are the rows (kYes) or the columns (kNo), each of `length`, and `owner` keeps them
  // alive. Entries come in any order, and repeats add up. Lines in order are not copied.
  SparseOperator(const SparseLines& lines, Transpose side, Index length,
                 std::shared_ptr<const void> owner);

  SparseColumns AsSparse() const override { return {&columns_}; }

  bool IsMatrix() const override { return true; }
  double Cost() const override;
  void Columns(std::span<const Position> which, MatrixSpan out) const override;
  double ColumnEntries(Transpose transpose) const override;
  void AppendColumn(Transpose transpose, Position j, double factor,
                    SparseVector& out) const override;
  OperatorPtr WithColumns(const Positions& which, MatrixView columns) const override;
  void Rows(Index first, MatrixSpan out) const override;
  LineNorms MeasureNorms(View row_scale) const override;

 private:
  void DoApply(View x, Span y) const override;
  void DoAdjoint(View y, Span x) const override;

  const SparseLines& ByRows() const;

  std::shared_ptr<const void> owner_;
  SparseLists column_lists_;
  SparseLines columns_;
  mutable SparseLists row_lists_;
  mutable std::optional<SparseLines> rows_;
};

// A checked matrix in compressed columns, as compressed rows.
SparseSpec ByRows(const SparseSpec& spec);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_MATRICES_SPARSE_H_
