// The fit ‖r‖₁/ν.

#include "core/functions/fit.h"

namespace pursuit {
namespace {

class AbsoluteLoss final : public Fit {
 public:
  AbsoluteLoss(double nu, Norm absolute) : Fit(nu, std::move(absolute)) {}

  bool is_polyhedral() const override { return true; }
  FitPtr PulledIn(double /*distance*/) const override {
    return MakeAbsoluteLoss(parameter(), absolute());
  }

  double Value(View r) const override { return absolute().Value(r) / parameter(); }

  void Subgradient(View r, Span y) const override {
    const View magnitudes = absolute().Magnitudes(r);
    absolute().ForEachCoordinate([&](Index i, Index g, bool) {
      y[i] = magnitudes[g] > 0 ? absolute().weight(g) * r[i] / (parameter() * magnitudes[g]) : 0;
    });
  }

  void Prox(View u, double t, Span r) const override { absolute().Shrink(u, t / parameter(), r); }
  ProxJacobian Linearize(View u, double t) const override {
    return absolute().LinearizeShrink(u, t / parameter());
  }
  double Conjugate(View /*y*/, double /*scale*/) const override { return 0; }
  double DualGauge(View y) const override { return parameter() * absolute().DualNorm(y); }
};

}  // namespace

FitPtr MakeAbsoluteLoss(double nu, Norm absolute) {
  return std::make_shared<AbsoluteLoss>(nu, std::move(absolute));
}

}  // namespace pursuit
