#include "core/model/loss_dual.h"

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/operators/algebra/composite.h"
#include "core/operators/matrices/centered.h"

namespace pursuit {
namespace {

// Each round but the first follows a step that left the domain.
constexpr int kMostRounds = 6;
// Of the length of y: the rounding in its product with a unit vector.
constexpr double kMatched = 1e-14;

// Clips y, and returns the roots of its mobility.
Vector RootMobility(const LossFit& fit, Span y) {
  fit.Clip(y);
  Vector root = fit.Mobility(y);
  for (double& value : root) value = std::sqrt(value);
  return root;
}

// Makes B*y = `wanted`, for columns of length 1. Returns whether it did.
bool MatchColumns(const LossFit& fit, const Matrix& B, View wanted, Span y) {
  Vector miss(B.cols());
  const auto is_matched = [&] {
    Copy(wanted, miss);
    MatrixVector(-1, B, Transpose::kYes, y, 1, miss);
    // A sum needs more care than the kernels take.
    if (fit.has_intercept()) miss[B.cols() - 1] = -Total(y) * B(0, B.cols() - 1);
    return MaxAbs(miss) <= kMatched * Norm2(y);
  };
  Vector move(B.rows());
  for (int round = 0; round < kMostRounds; ++round) {
    const Vector root = RootMobility(fit, y);
    Matrix weighted = B;
    for (Index k = 0; k < B.cols(); ++k) Multiply(root, Column(B, k), Column(weighted, k));
    const ColumnSpan span(std::move(weighted), 1e-13);
    // The second pass removes the rounding of the first.
    for (int pass = 0; pass < 2; ++pass) {
      is_matched();
      Fill(0, move);
      span.Match(miss, move);
      Multiply(root, move, move);
      AddScaled(1, move, y);
    }
    if (is_matched() && fit.Admits(y)) return true;
  }
  return is_matched();
}

}  // namespace

bool AdmitDual(const Fit& fit, Span y) {
  if (fit.loss() == nullptr || fit.loss()->Admits(y)) return false;
  fit.loss()->Admit(y);
  return true;
}

double MatchDual(const Fit& fit, const ColumnSpan& span, View target, Span y) {
  const MatrixView Q = span.basis();
  if (fit.loss() == nullptr || Q.cols == 0) {
    if (!target.empty()) return span.Match(target, y);
    span.Remove(y);
    return span.Uncertainty(y);
  }
  Matrix B(Q.rows, Q.cols + (fit.loss()->has_intercept() ? 1 : 0));
  B.rightCols(1).setConstant(1 / std::sqrt(Q.rows));
  for (Index k = 0; k < Q.cols; ++k) Copy(Q.column(k), Column(B, k));
  Vector wanted(B.cols());
  double uncertainty = 0;
  if (!target.empty()) {
    Vector least(Q.rows);
    uncertainty = span.Match(target, least);
    Copy(span.Remove(least), wanted);
  }
  if (!std::isfinite(Norm2(y)) || !MatchColumns(*fit.loss(), B, wanted, y)) Fill(0, y);
  return uncertainty + span.Uncertainty(y);
}

DualMetric::DualMetric(const Fit& fit, View y) : loss_(fit.loss()) {
  if (loss_ == nullptr) return;
  Vector clipped(y);
  loss_->Clip(clipped);
  mobility_ = loss_->Mobility(clipped);
  const double total = SumAbs(mobility_);
  if (total > 0) Scale(static_cast<double>(y.size()) / total, mobility_, mobility_);
}

void DualMetric::Weigh(Span move) const {
  if (loss_ == nullptr) return;
  Multiply(mobility_, move, move);
  loss_->Balance(mobility_, move);
}

void RemoveFreeEntries(const Instance& instance, Span y) {
  const Bounds free = instance.penalty().FreeEntries();
  const auto remove = [&](const Operator& A) {
    const LeastSquaresFit fit = FitLeastSquares(A, y, free);
    Scale(fit.converged ? 1 : 0, fit.residual, y);
  };
  const LossFit* loss = instance.fit->loss();
  if (loss == nullptr) return remove(instance.A);
  for (int round = 0; round < kMostRounds; ++round) {
    const Vector root = RootMobility(*loss, y);
    if (SumAbs(root) == 0) return;
    Multiply(Reciprocals(root), y, y);
    const OperatorPtr weighted = Rescale(instance.A, root, {});
    if (loss->has_intercept()) {
      Center(y, root);
      remove(CenteredOperator(*weighted, root));
      Center(y, root);
    } else {
      remove(*weighted);
    }
    Multiply(root, y, y);
    if (loss->Admits(y)) return;
  }
}

}  // namespace pursuit
