// max(Qr, (Q − 1)r).

#include <algorithm>

#include "core/functions/losses/loss.h"
#include "core/kernels/arithmetic.h"

namespace pursuit {
namespace {

class Quantile final : public Loss {
 public:
  explicit Quantile(double quantile) : below_(quantile - 1), above_(quantile) {}

  Range Slopes(double /*b*/) const override { return {below_, above_}; }

  void Values(View /*b*/, View r, Span out) const override {
    for (std::size_t i = 0; i < r.size(); ++i) out[i] = std::max(above_ * r[i], below_ * r[i]);
  }

  void Derivatives(View /*b*/, View r, Span slopes, Span curvatures) const override {
    for (std::size_t i = 0; i < r.size(); ++i)
      slopes[i] = above_ * static_cast<double>(r[i] > 0) + below_ * static_cast<double>(r[i] < 0);
    Fill(0, curvatures);
  }

  void Conjugates(View /*b*/, View /*u*/, Span out) const override { Fill(0, out); }

  Proximal Prox(double /*b*/, double u, double step) const override {
    const double r = u - std::clamp(u, step * below_, step * above_);
    return {r, static_cast<double>(r != 0)};
  }

  bool is_smooth() const override { return false; }
  std::optional<double> linear_beyond() const override { return 0; }

 private:
  // The slopes on the two sides of 0.
  double below_;
  double above_;
};

}  // namespace

LossPtr MakeQuantile(double quantile) { return std::make_shared<Quantile>(quantile); }

}  // namespace pursuit
