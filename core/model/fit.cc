#include "core/model/fit.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/kernels/arithmetic.h"

namespace pursuit {
namespace {

// A bound smaller than this fraction of b cannot be met to a relative tolerance of its own.
constexpr double kSmallestBound = 1e-6;

double Excess(double residual, double bound, double data) {
  if (residual <= bound) return 0;
  return (residual - bound) / (bound > 0 ? std::max(bound, kSmallestBound * data) : data);
}

}  // namespace

Fit::Fit(FitKind kind, double parameter, Norm absolute)
    : kind_(kind), parameter_(parameter), absolute_(std::move(absolute)) {}

double Fit::Value(View r) const {
  if (kind_ == FitKind::kQuadratic) return Dot(r, r) / (2 * parameter_);
  return kind_ == FitKind::kAbsolute ? absolute_.Value(r) / parameter_ : 0;
}

double Fit::Violation(View r, View b) const {
  double violation = 0;
  if (kind_ == FitKind::kBall || is_equality()) violation = Excess(Norm2(r), parameter_, Norm2(b));
  if (kind_ != FitKind::kAbsoluteBall) return violation;
  return std::max(Excess(absolute_.Value(r), parameter_, absolute_.Value(b)), violation);
}

double Fit::Reach(View y) const {
  return kind_ == FitKind::kAbsolute ? parameter_ * absolute_.Reach(y) : 0;
}

double Fit::DualCost(View y, double scale) const {
  if (kind_ == FitKind::kQuadratic) return parameter_ * scale * scale * Dot(y, y) / 2;
  if (kind_ == FitKind::kAbsolute || is_equality()) return 0;
  return parameter_ * scale * (kind_ == FitKind::kBall ? Norm2(y) : absolute_.Reach(y));
}

void Fit::Subgradient(View r, Span y) const {
  if (kind_ == FitKind::kQuadratic) return Scale(1 / parameter_, r, y);
  const View magnitudes = absolute_.Magnitudes(r);
  absolute_.ForEachCoordinate([&](Index i, Index g, bool) {
    y[i] = magnitudes[g] > 0 ? absolute_.weight(g) * r[i] / (parameter_ * magnitudes[g]) : 0;
  });
}

double Fit::DualFactor(double length, double t) const {
  if (is_equality()) return 1 / t;
  if (kind_ == FitKind::kQuadratic) return 1 / (parameter_ + t);
  return std::max(0.0, 1 - parameter_ / length) / t;
}

void Fit::DualProx(Span v, double t, Span scratch) const {
  if (is_round()) return Scale(DualFactor(Norm2(v), t), v, v);
  Prox(v, t, scratch);
  Subtract(v, scratch, v);
  Scale(1 / t, v, v);
}

void Fit::Prox(View u, double t, Span r) const {
  if (is_equality()) return Fill(0, r);
  switch (kind_) {
    case FitKind::kBall:
      return Scale(std::min(1.0, parameter_ / Norm2(u)), u, r);
    case FitKind::kQuadratic:
      return Scale(parameter_ / (parameter_ + t), u, r);
    case FitKind::kAbsolute:
      return absolute_.Shrink(u, t / parameter_, r);
    case FitKind::kAbsoluteBall:
      return absolute_.Project(u, parameter_, r);
  }
}

ProxJacobian Fit::Linearize(View u, double t) const {
  const Index m = std::ssize(u);
  if (is_equality()) return {Vector(m)};
  if (kind_ == FitKind::kQuadratic) return {Vector(m, parameter_ / (parameter_ + t))};
  if (kind_ == FitKind::kAbsolute) return absolute_.LinearizeShrink(u, t / parameter_);
  if (kind_ == FitKind::kAbsoluteBall) return absolute_.LinearizeProjection(u, parameter_);
  const double length = Norm2(u);
  if (length <= parameter_) return {Vector(m, 1)};
  ProxJacobian::RankOne normal{-1, Positions(m), std::vector<double>(m)};
  std::iota(normal.positions.begin(), normal.positions.end(), 0);
  Scale(std::sqrt(parameter_ / length) / length, u, normal.values);
  return {Vector(m, parameter_ / length), {std::move(normal)}};
}

}  // namespace pursuit
