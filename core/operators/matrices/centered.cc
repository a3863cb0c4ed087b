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

double Center(Span v, View direction) {
  if (direction.empty()) return Center(v);
  const double mean = Dot(v, direction) / Dot(direction, direction);
  AddScaled(-mean, direction, v);
  return mean;
}

CenteredOperator::CenteredOperator(const Operator& A, Vector direction, Vector means)
    : Operator(A.rows(), A.cols()),
      A_(A),
      direction_(std::move(direction)),
      means_(std::move(means)),
      scratch_(A.rows(), 1 / static_cast<double>(A.rows())) {
  if (!means_.empty()) return;
  means_ = Vector::Uninitialized(A.cols());
  if (!direction_.empty()) Scale(1 / Dot(direction_, direction_), direction_, scratch_);
  A.Adjoint(scratch_, means_);
}

void CenteredOperator::Columns(std::span<const Position> which, MatrixSpan out) const {
  A_.Columns(which, out);
  for (Index j = 0; j < out.cols; ++j) Center(out.column(j), direction_);
}

void CenteredOperator::Rows(Index first, MatrixSpan out) const {
  A_.Rows(first, out);
  for (Index j = 0; j < out.cols; ++j)
    AddScaled(direction_.empty() ? -1 : -direction_[first + j], means_, out.column(j));
}

// Expands each square. That loses digits only on a column whose mean dwarfs its spread.
LineNorms CenteredOperator::MeasureNorms(View row_scale) const {
  if (!IsMatrix()) return Operator::MeasureNorms(row_scale);
  LineNorms lengths = row_scale.empty() ? A_.norms() : A_.MeasureNorms(row_scale);
  Vector squares(rows(), 1);
  if (!row_scale.empty()) Multiply(row_scale, row_scale, squares);
  const Vector direction = direction_.empty() ? Vector(rows(), 1) : direction_;
  Multiply(squares, direction, squares);
  const auto shorten = [](double& length, double loss) {
    length = std::sqrt(std::max(0.0, length * length - loss));
  };
  const double total = Dot(squares, direction);
  Vector sums = Vector::Uninitialized(cols());
  if (row_scale.empty()) {
    Scale(total, means_, sums);
  } else {
    A_.Adjoint(squares, sums);
  }
  for (Index j = 0; j < cols(); ++j) {
    shorten(lengths.columns[j], means_[j] * (2 * sums[j] - total * means_[j]));
  }
  A_.Apply(means_, scratch_);
  const double square = Dot(means_, means_);
  for (Index i = 0; i < rows(); ++i) {
    shorten(lengths.rows[i], squares[i] * (2 * scratch_[i] - direction[i] * square));
  }
  return lengths;
}

void CenteredOperator::DoApply(View x, Span y) const {
  A_.Apply(x, y);
  Center(y, direction_);
}

void CenteredOperator::DoAdjoint(View y, Span x) const {
  Copy(y, scratch_);
  Center(scratch_, direction_);
  A_.Adjoint(scratch_, x);
}

}  // namespace pursuit
