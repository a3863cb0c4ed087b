// r²/2 up to |r| = T, and T|r| − T²/2 beyond.

#include <algorithm>

#include "core/functions/losses/loss.h"

namespace pursuit {
namespace {

// No residual gets this far, which leaves squares whose slopes have a finite range.
constexpr double kOutOfReach = 1e100;

class Huber final : public Loss {
 public:
  explicit Huber(double threshold) : threshold_(threshold) {}

  Range Slopes(double /*b*/) const override { return {-threshold_, threshold_}; }

  void Values(View /*b*/, View r, Span out) const override {
    for (std::size_t i = 0; i < r.size(); ++i) out[i] = Cut(r[i]) * (r[i] - Cut(r[i]) / 2);
  }

  void Derivatives(View /*b*/, View r, Span slopes, Span curvatures) const override {
    for (std::size_t i = 0; i < r.size(); ++i) {
      slopes[i] = Cut(r[i]);
      curvatures[i] = static_cast<double>(std::abs(r[i]) <= threshold_);
    }
  }

  void Conjugates(View /*b*/, View u, Span out) const override {
    for (std::size_t i = 0; i < u.size(); ++i) out[i] = u[i] * u[i] / 2;
  }

  Proximal Prox(double /*b*/, double u, double step) const override {
    const double r = u / (1 + step);
    return std::abs(r) <= threshold_ ? Proximal{r, 1 / (1 + step)} : Proximal{u - step * Cut(r), 1};
  }

  std::optional<double> linear_beyond() const override {
    return threshold_ < kOutOfReach ? std::optional(threshold_) : std::nullopt;
  }

 private:
  double Cut(double r) const { return std::min(std::max(r, -threshold_), threshold_); }

  double threshold_;
};

}  // namespace

LossPtr MakeHuber(double threshold) { return std::make_shared<Huber>(threshold); }

LossPtr MakeSquaredLoss() { return MakeHuber(kOutOfReach); }

}  // namespace pursuit
