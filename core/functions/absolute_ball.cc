// The constraint ‖r‖₁ ≤ δ.

#include "core/functions/fit.h"
#include "core/kernels/arithmetic.h"

namespace pursuit {
namespace {

class AbsoluteBall final : public Fit {
 public:
  AbsoluteBall(double delta, Norm absolute) : Fit(delta, std::move(absolute)) {}

  bool is_constraint() const override { return true; }
  bool is_polyhedral() const override { return true; }
  double Size(View r) const override { return absolute().Value(r); }

  FitPtr PulledIn(double distance) const override {
    return distance < parameter() ? MakeAbsoluteBall(parameter() - distance, absolute()) : nullptr;
  }

  double Value(View /*r*/) const override { return 0; }

  void Prox(View u, double /*t*/, Span r) const override {
    if (is_equality()) return Fill(0, r);
    absolute().Project(u, parameter(), r);
  }

  ProxJacobian Linearize(View u, double /*t*/) const override {
    if (is_equality()) return {Vector(std::ssize(u))};
    return absolute().LinearizeProjection(u, parameter());
  }

  double Conjugate(View y, double scale) const override {
    return is_equality() ? 0 : parameter() * scale * absolute().DualNorm(y);
  }
};

}  // namespace

FitPtr MakeAbsoluteBall(double delta, Norm absolute) {
  return std::make_shared<AbsoluteBall>(delta, std::move(absolute));
}

}  // namespace pursuit
