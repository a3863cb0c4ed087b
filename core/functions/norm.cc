#include "core/functions/norm.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/kernels/ascent.h"

namespace pursuit {

Norm::Norm(const Layout& layout, Vector weights, Positions group_of) {
  auto shared = std::make_shared<Shared>(Shared{layout, std::move(weights), std::move(group_of)});
  shared->groups =
      shared->group_of.empty() ? layout.entries : std::ranges::max(shared->group_of) + 1;
  shared->has_zero_weights = std::ranges::count(shared->weights, 0.0) > 0;
  shared->entrywise = shared->group_of.empty() && layout.planes == (layout.is_complex ? 2 : 1);
  shared->rule = {layout.entries, layout.is_complex, layout.nonneg, shared->weights};
  shared_ = std::move(shared);
}

Norm Norm::Reweighted(Vector weights) const {
  return Norm(layout(), std::move(weights), shared_->group_of);
}

View Norm::Magnitudes(View v) const {
  if (magnitudes_.empty()) magnitudes_ = Vector::Uninitialized(groups());
  if (groups() == size() && shared_->group_of.empty()) {
    for (Index i = 0; i < size(); ++i) magnitudes_[i] = std::abs(Counted(v[i], true));
    return magnitudes_;
  }
  if (!has_groups() && !layout().nonneg) {
    FieldLengths(v.first(size()), magnitudes_);
    return magnitudes_;
  }
  Fill(0, magnitudes_);
  ForEachCoordinate([&](Index i, Index group, bool live) {
    const double part = Counted(v[i], live);
    magnitudes_[group] += part * part;
  });
  for (double& magnitude : magnitudes_) magnitude = std::sqrt(magnitude);
  return magnitudes_;
}

double Norm::Value(View x) const {
  if (entrywise() != nullptr) return WeightedSum(*entrywise(), x);
  return weights().empty() ? SumAbs(Magnitudes(x)) : Dot(weights(), Magnitudes(x));
}

double Norm::DualNorm(View z) const {
  if (entrywise() != nullptr) return WeightedMax(*entrywise(), z);
  return WeightedMax({.entries = groups(), .weights = weights()}, Magnitudes(z));
}

void Norm::Shrink(View u, double t, Span x) const {
  if (entrywise() != nullptr) return SoftThreshold(*entrywise(), u, t, x);
  Magnitudes(u);
  const Span factors = magnitudes_;
  for (Index g = 0; g < groups(); ++g) {
    factors[g] = factors[g] > t * weight(g) ? 1 - t * weight(g) / factors[g] : 0;
  }
  ForEachCoordinate([&](Index i, Index group, bool live) {
    x[i] = factors[group] == 0 ? 0 : factors[group] * Counted(u[i], live);
  });
}

ProxJacobian Norm::LinearizeShrink(View u, double t) const {
  // On a group that survives: (1 − θ/‖u‖)·I + (θ/‖u‖)·n·nᵀ, with θ its threshold and n = u/‖u‖.
  const View magnitudes = Magnitudes(u);
  ProxJacobian jacobian{Vector(size())};
  const bool scalar = groups() == size();
  Positions term_of(scalar ? 0 : groups(), -1);
  ForEachCoordinate([&](Index i, Index group, bool live) {
    const double threshold = t * weight(group);
    const double magnitude = magnitudes[group];
    if (layout().nonneg && Counted(u[i], live) == 0) return;
    if (threshold > 0 && magnitude <= threshold) return;
    if (scalar || threshold == 0) {
      jacobian.diagonal[i] = 1;
      return;
    }
    jacobian.diagonal[i] = 1 - threshold / magnitude;
    if (term_of[group] < 0) {
      term_of[group] = static_cast<Position>(jacobian.terms.size());
      jacobian.terms.emplace_back();
    }
    ProxJacobian::RankOne& term = jacobian.terms[term_of[group]];
    term.positions.push_back(static_cast<Position>(i));
    term.values.push_back(std::sqrt(threshold / magnitude) * u[i] / magnitude);
  });
  std::erase_if(jacobian.terms, [&](const ProxJacobian::RankOne& term) {
    if (term.positions.size() == 1) jacobian.diagonal[term.positions[0]] = 1;
    return term.positions.size() == 1;
  });
  return jacobian;
}

double Norm::BallThreshold(View u, double radius) const {
  // Newton's method from the left on a convex, piecewise linear function: it ends exactly.
  const View magnitudes = Magnitudes(u);
  for (double t = 0;;) {
    double value = 0;
    double slope = 0;
    for (Index g = 0; g < groups(); ++g) {
      const double w = weight(g);
      const double live = magnitudes[g] > t * w ? w : 0;
      value += live * magnitudes[g];
      slope += live * w;
    }
    const double next = slope > 0 ? (value - radius) / slope : 0;
    if (!(next > t)) return t;
    t = next;
  }
}

void Norm::Project(View u, double radius, Span x) const { Shrink(u, BallThreshold(u, radius), x); }

ProxJacobian Norm::LinearizeProjection(View u, double radius) const {
  const double t = BallThreshold(u, radius);
  ProxJacobian jacobian = LinearizeShrink(u, t);
  if (t == 0) return jacobian;
  // The threshold moves too, which takes out the direction of the ball's normal.
  ProxJacobian::RankOne normal{.sign = -1};
  ForEachCoordinate([&](Index i, Index group, bool /*live*/) {
    if (jacobian.diagonal[i] == 0 || weight(group) == 0) return;
    normal.positions.push_back(static_cast<Position>(i));
    normal.values.push_back(weight(group) * u[i] / magnitudes_[group]);
  });
  if (normal.values.empty()) return jacobian;
  Scale(1 / Norm2(normal.values), normal.values, normal.values);
  jacobian.terms.push_back(std::move(normal));
  return jacobian;
}

}  // namespace pursuit
