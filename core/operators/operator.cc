#include "core/operators/operator.h"

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/kernels/random.h"
#include "core/operators/matrices/dense.h"

namespace pursuit {

Index Operator::Count(View x, View y) const {
  const Index count = std::ssize(x) / cols_;
  if (std::ssize(x) != count * cols_ || std::ssize(y) != count * rows_) {
    std::fputs("pursuit: an operator was given vectors of the wrong size\n", stderr);
    std::abort();
  }
  AbandonIfOverdue();
  products_ += count;
  return count;
}

void Operator::Apply(View x, Span y) const {
  if (Count(x, y) == 1) return DoApply(x, y);
  DoApplyMany({x, cols_}, {y, rows_});
}

void Operator::ApplyConsuming(Span x, Span y) const {
  if (Count(x, y) == 1) return DoApplyConsuming(x, y);
  DoApplyMany({x, cols_}, {y, rows_});
}

void Operator::Adjoint(View y, Span x) const {
  if (Count(x, y) == 1) return DoAdjoint(y, x);
  DoAdjointMany({y, rows_}, {x, cols_});
}

void Operator::BackProject(View b, Factor factor, Span x, Span scratch) const {
  CountProducts(Count(x, b));
  DoBackProject(b, factor, x, scratch);
}

void Operator::DoBackProject(View b, Factor factor, Span x, Span scratch) const {
  DoApplyConsuming(x, scratch);
  Subtract(b, scratch, scratch);
  Scale(factor(Norm2(scratch)), scratch, scratch);
  DoAdjoint(scratch, x);
}

void Operator::DoNormal(View x, Span out, Vector& scratch) const {
  DoApply(x, Scratch(scratch, rows_));
  DoAdjoint(Scratch(scratch, rows_), out);
}

void Operator::DoApplyMany(MatrixView X, MatrixSpan Y) const {
  for (Index j = 0; j < X.cols; ++j) DoApply(X.column(j), Y.column(j));
}

void Operator::DoAdjointMany(MatrixView Y, MatrixSpan X) const {
  for (Index j = 0; j < Y.cols; ++j) DoAdjoint(Y.column(j), X.column(j));
}

void Operator::Columns(std::span<const Position> which, MatrixSpan out) const {
  Vector unit(cols_);
  for (Index j = 0; j < out.cols; ++j) {
    unit[which[j]] = 1;
    Apply(unit, out.column(j));
    unit[which[j]] = 0;
  }
}

OperatorPtr Operator::WithColumns(const Positions& which, MatrixView columns) const {
  if (rows_ * cols_ > Index{1} << 24) return nullptr;
  Matrix copy = UninitializedMatrix(rows_, cols_);
  Columns(Counting(cols_), copy);
  for (Index j = 0; j < columns.cols; ++j) Copy(columns.column(j), Column(copy, which[j]));
  return MakeDense(std::move(copy));
}

void Operator::Rows(Index first, MatrixSpan out) const {
  Vector unit(rows_);
  for (Index j = 0; j < out.cols; ++j) {
    unit[first + j] = 1;
    Adjoint(unit, out.column(j));
    unit[first + j] = 0;
  }
}

LineNorms Operator::MeasureNorms(View row_scale) const {
  const auto m = static_cast<double>(rows_);
  double row = 1;
  if (!HasOrthonormalRows()) {
    const Vector probe = ProbeVector(rows_);
    Vector image(cols_);
    DoAdjoint(probe, image);
    row = Norm2(image) / Norm2(probe);
  }
  Vector rows(rows_, row);
  if (!row_scale.empty()) Multiply(rows, row_scale, rows);
  const double total = row_scale.empty() ? row * std::sqrt(m) : Norm2(rows);
  return {std::move(rows), Vector(cols_, total / std::sqrt(static_cast<double>(cols_)))};
}

const LineNorms& Operator::norms() const {
  if (!norms_) norms_ = std::make_shared<LineNorms>(MeasureNorms({}));
  return *norms_;
}

void Operator::ShareNorms(const Workspace& workspace) const {
  norms_ = workspace.Share<LineNorms>("norms", 8 * (rows_ + cols_), [this] {
    return std::make_shared<LineNorms>(MeasureNorms({}));
  });
}

double SquaredNorm(const Operator& A) {
  if (A.HasOrthonormalRows()) return 1;
  // The estimate rises to the truth. On Gaussian matrices, whose top singular values crowd
  // together, it is within 3% once it gains under 0.1% a step.
  constexpr double kSettled = 1e-3;
  constexpr double kMargin = 1.05;
  constexpr int kLeastSteps = 10;
  constexpr int kMostSteps = 100;
  Vector x = ProbeVector(A.cols());
  Vector y(A.rows());
  Scale(1 / Norm2(x), x, x);
  double estimate = 0;
  for (int step = 0; step < kMostSteps; ++step) {
    A.Apply(x, y);
    A.Adjoint(y, x);
    const double previous = std::exchange(estimate, Norm2(x));
    if (estimate == 0) return 1;
    if (Interrupted() || (step >= kLeastSteps && estimate - previous < kSettled * estimate)) break;
    Scale(1 / estimate, x, x);
  }
  return kMargin * estimate;
}

Vector Reciprocals(View lengths) {
  Vector result(lengths);
  for (double& entry : result) entry = entry > 0 ? 1 / entry : 1;
  return result;
}

}  // namespace pursuit
