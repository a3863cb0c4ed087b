// t − b + b log(b/t) for a count b whose mean is t = b − r. That needs t > 0, or t ≥ 0 where the
// count is 0.

#include <algorithm>

#include "core/functions/losses/loss.h"
#include "core/kernels/elementary.h"

namespace pursuit {
namespace {

// A mean under this share of its count is lost in the rounding of r.
constexpr double kLeastShare = 1e-14;
// The slope outside the domain, which outweighs all others.
constexpr double kWall = 1e40;

// b·(v − log(1 + v)). `v` may be `out`.
void LogRemainders(View b, View v, Span out) {
  Loss::Block logarithms;
  Log1p(v, logarithms);
  for (std::size_t i = 0; i < b.size(); ++i) {
    out[i] =
        b[i] * (std::abs(v[i]) < kSmallArgument ? SmallLogRemainder(v[i]) : v[i] - logarithms[i]);
  }
}

bool IsOutside(double b, double r) { return r > (1 - kLeastShare) * b; }

class Counts final : public Loss {
 public:
  Range Slopes(double b) const override { return {b > 0 ? kLeastShare - 1 : -1, HUGE_VAL}; }

  void Values(View b, View r, Span out) const override {
    for (std::size_t i = 0; i < b.size(); ++i)
      out[i] = b[i] > 0 ? std::max(-r[i] / b[i], kLeastShare - 1) : 0;
    LogRemainders(b, out, out);
    for (std::size_t i = 0; i < b.size(); ++i) out[i] = b[i] > 0 ? out[i] : std::max(-r[i], 0.0);
  }

  void Derivatives(View b, View r, Span slopes, Span curvatures) const override {
    for (std::size_t i = 0; i < b.size(); ++i) {
      const bool outside = IsOutside(b[i], r[i]);
      const double inverse = b[i] > 0 && !outside ? 1 / (b[i] - r[i]) : 0;
      slopes[i] = outside ? kWall : b[i] > 0 ? r[i] * inverse : -1;
      curvatures[i] = b[i] * inverse * inverse;
    }
  }

  void Conjugates(View b, View u, Span out) const override {
    for (std::size_t i = 0; i < b.size(); ++i) out[i] = b[i] > 0 ? u[i] : 0;
    LogRemainders(b, out, out);
  }

  // The lesser root of r² − (b + u + step)·r + ub.
  Proximal Prox(double b, double u, double step) const override {
    const double sum = b + u + step;
    const double w = b - u - step;
    const double root = std::sqrt(w * w + 4 * step * b);
    const double r = sum > 0 ? 2 * u * b / (sum + root) : (sum - root) / 2;
    return {r, root > 0 ? std::clamp((b - r) / root, 0.0, 1.0) : 0};
  }

  double Excess(View b, View r) const override {
    double excess = 0;
    for (std::size_t i = 0; i < b.size(); ++i) {
      if (IsOutside(b[i], r[i])) excess = std::max(excess, b[i] > 0 ? HUGE_VAL : r[i]);
    }
    return excess;
  }
};

}  // namespace

LossPtr MakeCounts(double /*unused*/) { return std::make_shared<Counts>(); }

}  // namespace pursuit
