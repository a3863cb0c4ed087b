// log(1 + eᵗ) − bt for a label b of 0 or 1. With the sign σ = 2b − 1 that is log(1 + eᶻ) for
// z = −σt, and its slope in r is σ times the chance of the other label.

#include "core/functions/losses/loss.h"
#include "core/kernels/elementary.h"
#include "core/linalg/root.h"

namespace pursuit {
namespace {

// What a Newton step from t = 0 aims at.
constexpr double kMargin = 2;

double Sign(double b) { return 2 * b - 1; }
double Exponent(double b, double r) { return Sign(b) * r - kMargin; }

void Exponents(View b, View r, Span out) {
  for (std::size_t i = 0; i < b.size(); ++i) out[i] = Exponent(b[i], r[i]);
}

class Logistic final : public Loss {
 public:
  double Target(double b) const override { return Sign(b) * kMargin; }
  Range Slopes(double b) const override { return {b - 1, b}; }

  void Values(View b, View r, Span out) const override {
    Exponents(b, r, out);
    Softplus(out, out);
  }

  void Derivatives(View b, View r, Span slopes, Span curvatures) const override {
    Exponents(b, r, slopes);
    Sigmoid(slopes, slopes, curvatures);
    for (std::size_t i = 0; i < b.size(); ++i) slopes[i] *= Sign(b[i]);
  }

  // kMargin·p less the entropy of the chance p.
  void Conjugates(View b, View u, Span out) const override {
    Block block;
    const Span rest = Span(block).first(b.size());
    for (std::size_t i = 0; i < b.size(); ++i) {
      out[i] = std::abs(u[i]);
      rest[i] = -std::min(out[i], 1 - 1e-16);
    }
    Log(out, out);
    Log1p(rest, rest);
    for (std::size_t i = 0; i < b.size(); ++i) {
      const double p = std::abs(u[i]);
      out[i] = p * (kMargin + out[i]) + (1 - p) * rest[i];
    }
  }

  Proximal Prox(double b, double u, double step) const override {
    const double v = Exponent(b, u);
    double slope = 1;
    const auto miss = [&](double z) {
      const double odds = std::exp(-std::abs(z));
      const double larger = 1 / (1 + odds);
      slope = 1 + step * odds * larger * larger;
      return Tangent{z - v + step * (z > 0 ? larger : odds * larger), slope};
    };
    // From the side of the inflection at 0, Newton's steps do not overshoot.
    const double z = FindRoot(miss, std::clamp(0.0, v - step, v), kMargin);
    return {Sign(b) * (z + kMargin), 1 / slope};
  }
};

}  // namespace

LossPtr MakeLogistic(double /*unused*/) { return std::make_shared<Logistic>(); }

}  // namespace pursuit
