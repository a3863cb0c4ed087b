// The constraint ‖r‖₂ ≤ δ.

#include "core/functions/fit.h"
#include "core/kernels/arithmetic.h"

namespace pursuit {
namespace {

class Ball final : public Fit {
 public:
  Ball(double delta, Norm absolute) : Fit(delta, std::move(absolute)) {}

  bool is_constraint() const override { return true; }
  bool is_ball() const override { return true; }

  double Value(View /*r*/) const override { return 0; }

  void Prox(View u, double /*t*/, Span r) const override {
    if (is_equality()) return Fill(0, r);
    Scale(std::min(1.0, parameter() / Norm2(u)), u, r);
  }

  ProxJacobian Linearize(View u, double /*t*/) const override {
    const Index m = std::ssize(u);
    if (is_equality()) return {Vector(m)};
    const double length = Norm2(u);
    if (length <= parameter()) return {Vector(m, 1)};
    ProxJacobian::RankOne normal{-1, Counting(m), List<double>(m)};
    Scale(std::sqrt(parameter() / length) / length, u, normal.values);
    return {Vector(m, parameter() / length), {std::move(normal)}};
  }

  double Conjugate(View y, double scale) const override {
    return is_equality() ? 0 : parameter() * scale * Norm2(y);
  }
};

}  // namespace

FitPtr MakeBall(double delta, Norm absolute) {
  return std::make_shared<Ball>(delta, std::move(absolute));
}

}  // namespace pursuit
