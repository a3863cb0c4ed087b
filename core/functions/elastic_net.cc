// The weighted norm plus ridge·‖x‖₂²/2.

#include <cmath>

#include "core/functions/penalty.h"
#include "core/kernels/arithmetic.h"

namespace pursuit {
namespace {

class ElasticNet final : public Penalty {
 public:
  ElasticNet(Norm norm, Vector ridge) : Penalty(std::move(norm)), ridge_(std::move(ridge)) {}

  bool has_ridge() const override { return true; }
  double ridge(Index group) const override { return ridge_[group]; }

  double Value(View x) const override {
    double value = norm().Value(x);
    const View magnitudes = norm().Magnitudes(x);
    for (Index g = 0; g < ridge_.size(); ++g)
      value += ridge_[g] * magnitudes[g] * magnitudes[g] / 2;
    return value;
  }

  void Prox(View u, double t, Span x) const override {
    norm().Shrink(u, t, x);
    norm().ForEachCoordinate([&](Index i, Index group, bool) { x[i] /= 1 + t * ridge_[group]; });
  }

  ProxJacobian Linearize(View u, double t) const override {
    ProxJacobian jacobian = norm().LinearizeShrink(u, t);
    Vector damping(norm().size());
    norm().ForEachCoordinate([&](Index i, Index g, bool) { damping[i] = 1 / (1 + t * ridge_[g]); });
    Multiply(jacobian.diagonal, damping, jacobian.diagonal);
    for (ProxJacobian::RankOne& term : jacobian.terms) {
      Scale(std::sqrt(damping[term.positions[0]]), term.values, term.values);
    }
    return jacobian;
  }

  double Conjugate(View p, double scale) const override {
    const View magnitudes = norm().Magnitudes(p);
    double sum = 0;
    for (Index g = 0; g < ridge_.size(); ++g) {
      const double excess = std::max(0.0, scale * magnitudes[g] - norm().weight(g));
      sum += excess * excess / (2 * ridge_[g]);
    }
    return sum;
  }

  PenaltyPtr Reweighted(Vector weights, View group_scale) const override {
    Vector ridge = ridge_;
    for (Index g = 0; g < std::ssize(group_scale); ++g) ridge[g] *= group_scale[g] * group_scale[g];
    return std::make_shared<ElasticNet>(norm().Reweighted(std::move(weights)), std::move(ridge));
  }

 private:
  Vector ridge_;  // For each group.
};

}  // namespace

PenaltyPtr MakeElasticNet(Norm norm, double ridge) {
  Vector ridges(norm.groups(), ridge);
  return std::make_shared<ElasticNet>(std::move(norm), std::move(ridges));
}

}  // namespace pursuit
