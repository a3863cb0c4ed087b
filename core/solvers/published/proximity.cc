// The proximity algorithm: Chen, Shen, Suter and Xu, "A Fast and Accurate Algorithm for ℓ1
// Minimization Problems in Compressive Sampling", Algorithm 3, with section 4's settings.
//
// Here t = 1/α and y = −βv. β rises with α, so that (17) keeps holding: the β/τ of Algorithm 3 is a
// misprint. y is kept as it is when they do.

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/solvers/methods.h"
#include "core/solvers/published/first_order.h"
#include "core/solvers/vectors.h"

namespace pursuit {
namespace {

constexpr Index kPeriod = 20;  // p.
constexpr double kRise = 4;    // τ.
constexpr int kMostRises = 6;  // T.

class Proximity final : public Method {
 public:
  Proximity(const Instance& instance, const MethodSetup& setup)
      : instance_(instance),
        A_(instance.A),
        squared_norm_(SquaredNorm(A_)),
        x_(StartFrom(setup.x, A_.cols())),
        y_(StartFrom(setup.y, A_.rows())),
        Ax_(A_.rows()),
        Aty_(StartFrom(setup.Aty, A_.cols())),
        earlier_Aty_(A_.cols()),
        scratch_(A_.rows()) {
    const Scales scales(instance);
    t_ = scales.signal / (20 * scales.weight);
    // The paper takes T from the units of b, which in its noisy runs ends t just under the noise.
    const double noise = instance.fit->parameter() / std::sqrt(instance.measurements());
    last_t_ = std::max(t_ / std::pow(kRise, kMostRises - 0.5),
                       noise / (std::sqrt(squared_norm_) * scales.weight));
    if (!setup.x.empty()) {
      // The threshold should be of the size of what is still missing from x.
      A_.Apply(x_, Ax_);
      t_ = std::min(t_, std::max(last_t_, t_ * Distance(Ax_, instance.b) / Norm2(instance.b)));
    }
    // v⁻¹ lies as far behind v⁰ as a dual step would go ahead.
    Vector ahead = y_;
    StepDual(ahead);
    A_.Adjoint(ahead, earlier_Aty_);
    Combine(2, Aty_, -1, earlier_Aty_, earlier_Aty_);
  }

  After Step() override {
    Combine(2, Aty_, -1, earlier_Aty_, earlier_Aty_);
    AddScaled(t_, earlier_Aty_, x_);
    instance_.penalty().Prox(x_, t_, x_);
    A_.Apply(x_, Ax_);

    StepDual(y_);
    std::swap(Aty_, earlier_Aty_);
    A_.Adjoint(y_, Aty_);

    ++iteration_;
    if (iteration_ % kPeriod == 0 && iteration_ <= kPeriod * kMostRises && t_ > last_t_) {
      t_ /= kRise;
    }
    t_ = balance_.Adjust(t_, x_, y_, std::sqrt(squared_norm_));
    return After::kMeasure;
  }

  Iterate Current() override { return {.x = x_, .y = y_, .Ax = Ax_, .Aty = Aty_}; }

  void Keep(Archive& archive) override {
    archive(t_, iteration_, x_, y_, Ax_, Aty_, earlier_Aty_);
    balance_.Keep(archive, A_.cols(), A_.rows());
  }

 private:
  void StepDual(Span y) {
    const double inverse_beta = t_ * squared_norm_ / 0.999;
    Subtract(instance_.b, Ax_, scratch_);
    Combine(1, scratch_, inverse_beta, y, y);
    instance_.fit->DualProx(y, inverse_beta, scratch_);
  }

  const Instance& instance_;
  const Operator& A_;
  double squared_norm_;
  double t_;
  double last_t_;  // The schedule ends once t is under this.
  Index iteration_ = 0;
  StepBalance balance_;
  Vector x_;
  Vector y_;
  Vector Ax_;
  Vector Aty_;
  Vector earlier_Aty_;
  Vector scratch_;
};

}  // namespace

MethodPtr MakeProximity(const Instance& instance, const MethodSetup& setup) {
  return MakeOnEvenColumns<Proximity>(instance, setup);
}

}  // namespace pursuit
