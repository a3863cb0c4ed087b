// The fit ‖r‖₂²/2μ.

#include "core/functions/fit.h"
#include "core/kernels/arithmetic.h"

namespace pursuit {
namespace {

class Squares final : public Fit {
 public:
  Squares(double mu, Norm absolute) : Fit(mu, std::move(absolute)) {}

  bool is_quadratic() const override { return true; }

  double Value(View r) const override { return Dot(r, r) / (2 * parameter()); }
  void Subgradient(View r, Span y) const override { Scale(1 / parameter(), r, y); }
  void Prox(View u, double t, Span r) const override {
    Scale(parameter() / (parameter() + t), u, r);
  }
  ProxJacobian Linearize(View u, double t) const override {
    return {Vector(std::ssize(u), parameter() / (parameter() + t))};
  }
  double Conjugate(View y, double scale) const override {
    return parameter() * scale * scale * Dot(y, y) / 2;
  }
  double BestScale(View y, double gain) const override {
    return gain == 0 ? 0 : gain / (2 * Conjugate(y, 1));
  }
};

}  // namespace

FitPtr MakeSquares(double mu, Norm absolute) {
  return std::make_shared<Squares>(mu, std::move(absolute));
}

}  // namespace pursuit
