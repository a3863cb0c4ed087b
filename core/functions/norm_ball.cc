// The constraint norm ≤ radius.

#include "core/functions/penalty.h"

namespace pursuit {
namespace {

class NormBall final : public Penalty {
 public:
  NormBall(Norm norm, double radius) : Penalty(std::move(norm)), radius_(radius) {}

  std::optional<double> radius() const override { return radius_; }

  double Value(View /*x*/) const override { return 0; }
  void Prox(View u, double /*t*/, Span x) const override { norm().Project(u, radius_, x); }
  ProxJacobian Linearize(View u, double /*t*/) const override {
    return norm().LinearizeProjection(u, radius_);
  }
  double Conjugate(View p, double scale) const override {
    return radius_ * scale * norm().DualNorm(p);
  }

  PenaltyPtr Reweighted(Vector weights, View /*group_scale*/) const override {
    return MakeNormBall(norm().Reweighted(std::move(weights)), radius_);
  }

 private:
  double radius_;
};

}  // namespace

PenaltyPtr MakeNormBall(Norm norm, double radius) {
  return std::make_shared<NormBall>(std::move(norm), radius);
}

}  // namespace pursuit
