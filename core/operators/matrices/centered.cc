#include "core/operators/matrices/centered.h"

#include <algorithm>
#include <cmath>

#include "core/kernels/arithmetic.h"

namespace pursuit {

double Center(Span v) {
  const double first = v.front();
  double sum = 0;
  for (const double entry : v) sum += entry - first;
  const double mean = first + sum / static_cast<double>(v.size());
  for (double& entry : v) entry -= mean;
  return mean;
}

CenteredOperator::CenteredOperator(const Operator& A)
    : Operator(A.rows(), A.cols()),
      A_(A),
      means_(A.cols()),
      scratch_(A.rows(), 1 / static_cast<double>(A.rows())) {
  A.Adjoint(scratch_, means_);
}

void CenteredOperator::Columns(std::span<const Position> which, MatrixSpan out) const {
  A_.Columns(which, out);
  for (Index j = 0; j < out.cols; ++j) Center(out.column(j));
}

void CenteredOperator::Rows(Index first, MatrixSpan out) const {
  A_.Rows(first, out);
  for (Index j = 0; j < out.cols; ++j) Subtract(out.column(j), means_, out.column(j));
}

// Expands each square. That loses digits only on a column whose mean dwarfs its spread.
LineNorms CenteredOperator::MeasureNorms(View row_scale) const {
  LineNorms lengths = A_.MeasureNorms(row_scale);
  Vector squares(rows(), 1);
  if (!row_scale.empty()) Multiply(row_scale, row_scale, squares);
  const auto shorten = [](double& length, double loss) {
    length = std::sqrt(std::max(0.0, length * length - loss));
  };
  Vector sums(cols());
  A_.Adjoint(squares, sums);
  const double total = SumAbs(squares);
  for (Index j = 0; j < cols(); ++j) {
    shorten(lengths.columns[j], means_[j] * (2 * sums[j] - total * means_[j]));
  }
  A_.Apply(means_, scratch_);
  const double square = Dot(means_, means_);
  for (Index i = 0; i < rows(); ++i) {
    shorten(lengths.rows[i], squares[i] * (2 * scratch_[i] - square));
  }
  return lengths;
}

void CenteredOperator::DoApply(View x, Span y) const {
  A_.Apply(x, y);
  Center(y);
}

void CenteredOperator::DoAdjoint(View y, Span x) const {
  Copy(y, scratch_);
  Center(scratch_);
  A_.Adjoint(scratch_, x);
}

}  // namespace pursuit
