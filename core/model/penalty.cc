#include "core/model/penalty.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"

namespace pursuit {

Penalty::Penalty(Norm norm, double ridge, std::optional<double> radius)
    : norm_(std::move(norm)), ridge_(ridge > 0 ? norm_.groups() : 0, ridge), radius_(radius) {}

std::vector<Freedom> Penalty::FreeEntries() const {
  std::vector<Freedom> freedom(norm_.size(), Freedom::kZero);
  const Freedom free = norm_.layout().nonneg ? Freedom::kNonneg : Freedom::kFree;
  norm_.ForEachCoordinate([&](Index i, Index group, bool live) {
    if (live && norm_.weight(group) == 0) freedom[i] = free;
  });
  return freedom;
}

Penalty Penalty::Rescaled(View group_scale) const {
  Vector weights(group_scale);
  if (!norm_.weights().empty()) Multiply(weights, norm_.weights(), weights);
  Penalty rescaled = Reweighted(std::move(weights));
  for (Index g = 0; g < ridge_.size(); ++g) rescaled.ridge_[g] *= group_scale[g] * group_scale[g];
  return rescaled;
}

Penalty Penalty::Reweighted(Vector weights) const {
  Penalty reweighted(norm_.Reweighted(std::move(weights)), 0, radius_);
  reweighted.ridge_ = ridge_;
  return reweighted;
}

double Penalty::Value(View x) const {
  if (radius_) return 0;
  double value = norm_.Value(x);
  if (!has_ridge()) return value;
  const View magnitudes = norm_.Magnitudes(x);
  for (Index g = 0; g < ridge_.size(); ++g) value += ridge_[g] * magnitudes[g] * magnitudes[g] / 2;
  return value;
}

double Penalty::Violation(View x) const {
  return radius_ ? std::max(0.0, (norm_.Value(x) - *radius_) / *radius_) : 0;
}

double Penalty::DualCost(View z, double scale) const {
  if (radius_) return *radius_ * scale * norm_.Reach(z);
  if (!has_ridge()) return 0;
  const View magnitudes = norm_.Magnitudes(z);
  double cost = 0;
  for (Index g = 0; g < ridge_.size(); ++g) {
    const double excess = std::max(0.0, scale * magnitudes[g] - norm_.weight(g));
    cost += excess * excess / (2 * ridge_[g]);
  }
  return cost;
}

void Penalty::Prox(View u, double t, Span x) const {
  if (radius_) return norm_.Project(u, *radius_, x);
  norm_.Shrink(u, t, x);
  if (!has_ridge()) return;
  norm_.ForEachCoordinate([&](Index i, Index group, bool) { x[i] /= 1 + t * ridge_[group]; });
}

ProxJacobian Penalty::Linearize(View u, double t) const {
  if (radius_) return norm_.LinearizeProjection(u, *radius_);
  ProxJacobian jacobian = norm_.LinearizeShrink(u, t);
  if (!has_ridge()) return jacobian;
  Vector damping(norm_.size());
  norm_.ForEachCoordinate([&](Index i, Index g, bool) { damping[i] = 1 / (1 + t * ridge_[g]); });
  Multiply(jacobian.diagonal, damping, jacobian.diagonal);
  for (ProxJacobian::RankOne& term : jacobian.terms) {
    Scale(std::sqrt(damping[term.positions[0]]), term.values, term.values);
  }
  return jacobian;
}

}  // namespace pursuit
