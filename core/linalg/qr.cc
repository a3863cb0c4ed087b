#include "core/linalg/qr.h"

#include <Eigen/QR>
#include <cmath>

#include "core/kernels/arithmetic.h"

namespace pursuit {

PivotedQr::PivotedQr(Matrix B, double independence) : factors_(std::move(B)) {
  if (factors_.size() == 0) return;
  const Eigen::ColPivHouseholderQR<Eigen::Ref<Matrix>> qr(factors_);
  strengths_ = qr.hCoeffs();
  const auto& order = qr.colsPermutation().indices();
  order_.assign(order.begin(), order.end());
  while (rank_ < strengths_.size() && std::abs(factors_(rank_, rank_)) > independence) ++rank_;
}

void PivotedQr::Reflect(Index k, Span v) const {
  const View normal = Column(factors_, k).subspan(k + 1);
  const double length = strengths_[k] * (v[k] + Dot(normal, v.subspan(k + 1)));
  v[k] -= length;
  AddScaled(-length, normal, v.subspan(k + 1));
}

void PivotedQr::ApplyAdjoint(Span v) const {
  for (Index k = 0; k < rank_; ++k) Reflect(k, v);
}

void PivotedQr::Apply(Span v) const {
  for (Index k = rank_ - 1; k >= 0; --k) Reflect(k, v);
}

Matrix PivotedQr::Basis(Index count) const {
  Matrix basis = Matrix::Identity(rows(), count);
  for (Index j = 0; j < count; ++j) {
    for (Index k = j; k >= 0; --k) Reflect(k, Column(basis, j));
  }
  return basis;
}

void PivotedQr::Substitute(Span rotated, Span w) const {
  Eigen::Map<Eigen::VectorXd> head(rotated.data(), rank_);
  factors_.topLeftCorner(rank_, rank_).triangularView<Eigen::Upper>().solveInPlace(head);
  for (Index k = 0; k < rank_; ++k) w[order_[k]] = head[k];
}

Vector PivotedQr::Solve(View v) const {
  Vector rotated(v);
  ApplyAdjoint(rotated);
  Vector w(factors_.cols());
  Substitute(rotated, w);
  return w;
}

Matrix PivotedQr::Orthonormalizer() const {
  Matrix units = Matrix::Identity(rank_, rank_);
  Matrix T = Matrix::Zero(factors_.cols(), rank_);
  for (Index j = 0; j < rank_; ++j) Substitute(Column(units, j), Column(T, j));
  return T;
}

}  // namespace pursuit
