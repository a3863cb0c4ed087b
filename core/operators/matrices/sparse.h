#ifndef PURSUIT_CORE_OPERATORS_MATRICES_SPARSE_H_
#define PURSUIT_CORE_OPERATORS_MATRICES_SPARSE_H_

#include <vector>

#include "core/operators/operator.h"

namespace pursuit {

// The rows, or the columns, of a sparse matrix.
struct SparseLines {
  Index count() const { return std::ssize(starts) - 1; }

  double Dot(Index line, View v) const {
    double sum = 0;
    for (Index k = starts[line]; k < starts[line + 1]; ++k) sum += values[k] * v[positions[k]];
    return sum;
  }

  void AddTo(Index line, double factor, Span v) const {
    for (Index k = starts[line]; k < starts[line + 1]; ++k) v[positions[k]] += factor * values[k];
  }

  std::vector<Index> starts;
  Positions positions;
  std::vector<double> values;
};

class SparseOperator final : public Operator {
 public:
  // Entries of a row come in any order, and repeats add up.
  SparseOperator(const SparseLines& rows, Index cols);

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

  SparseLines columns_;
  SparseLines rows_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_MATRICES_SPARSE_H_
