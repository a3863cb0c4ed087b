// eᵗ − bt − b + b log b for a count b. About the target log b that is b(e⁻ʳ − 1 + r), which keeps
// its digits however large b is. A count of 0 has the target 0, and the loss e⁻ʳ.

#include "core/functions/losses/loss.h"
#include "core/kernels/elementary.h"
#include "core/linalg/root.h"

namespace pursuit {
namespace {

// Beyond this, −r is cut off, so that the square of a slope stays finite.
constexpr double kLargestExponent = 150;

// 0 for a count of 0, and otherwise above 1. Zeros come at random, so a branch on them is slow.
double Presence(double b) { return b * 1e100; }

// The mean at r = 0: b, or 1 for a count of 0.
double Base(double b) { return std::max(b, 1 - Presence(b)); }

bool IsNear(double b, double r) { return std::abs(r) < std::min(Presence(b), kSmallArgument); }

// The mean over Base(b).
void Ratios(View r, Span out) {
  for (std::size_t i = 0; i < r.size(); ++i) out[i] = std::min(-r[i], kLargestExponent);
  Exp(out, out);
}

Tangent Slope(double b, double r, double ratio) {
  const double mean = Base(b) * ratio;
  return {IsNear(b, r) ? b * (r - SmallExpRemainder(-r)) : b - mean, mean};
}

class Poisson final : public Loss {
 public:
  double Target(double b) const override { return std::log(Base(b)); }
  Range Slopes(double b) const override { return {-HUGE_VAL, b}; }

  void Values(View b, View r, Span out) const override {
    Ratios(r, out);
    for (std::size_t i = 0; i < b.size(); ++i) {
      out[i] = IsNear(b[i], r[i])
                   ? b[i] * SmallExpRemainder(-r[i])
                   : Base(b[i]) * out[i] + b[i] * (std::max(r[i], -kLargestExponent) - 1);
    }
  }

  void Derivatives(View b, View r, Span slopes, Span curvatures) const override {
    Ratios(r, slopes);
    for (std::size_t i = 0; i < b.size(); ++i) {
      const Tangent slope = Slope(b[i], r[i], slopes[i]);
      slopes[i] = slope.value;
      curvatures[i] = slope.slope;
    }
  }

  // q·log(q/Base(b)) + u, for the mean q = b − u.
  void Conjugates(View b, View u, Span out) const override {
    for (std::size_t i = 0; i < b.size(); ++i) out[i] = (b[i] - u[i]) / Base(b[i]);
    Log(out, out);
    for (std::size_t i = 0; i < b.size(); ++i) {
      const double mean = b[i] - u[i];
      out[i] = std::abs(u[i]) < kSmallArgument * b[i]
                   ? u[i] / b[i] * u[i] - mean * SmallLogRemainder(-u[i] / b[i])
                   : mean * out[i] + u[i];
    }
  }

  Proximal Prox(double b, double u, double step) const override {
    double derivative = 1;
    const auto miss = [&](double r) {
      const Tangent slope = Slope(b, r, std::exp(std::min(-r, kLargestExponent)));
      derivative = 1 + step * slope.slope;
      return Tangent{r - u + step * slope.value, derivative};
    };
    // The miss is concave, so Newton's steps from below its root do not overshoot.
    const double stiffness = step * Base(b);
    const double v = u + step * (Base(b) - b);
    const double start = v < 0 ? std::max(v, -std::log1p(-v / stiffness))
                               : std::max(v / (1 + stiffness), u - step * b);
    const double r = FindRoot(miss, start, std::min(1.0, std::abs(start)) + 1e-16);
    return {r, 1 / derivative};
  }

  double Excess(View /*b*/, View r) const override {
    return std::ranges::min(r) < -kLargestExponent ? HUGE_VAL : 0;
  }
};

}  // namespace

LossPtr MakePoisson(double /*unused*/) { return std::make_shared<Poisson>(); }

}  // namespace pursuit
