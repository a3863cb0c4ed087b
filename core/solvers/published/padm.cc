// The primal alternating direction method: Yang and Zhang, "Alternating Direction Algorithms for
// ℓ1-Problems in Compressive Sensing", (2.13), (2.16) and (2.17), with section 4.2's settings.

#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/solvers/methods.h"
#include "core/solvers/published/yall1_form.h"

namespace pursuit {
namespace {

constexpr double kTau = 0.8;
constexpr double kGamma = 1.199;

class Padm final : public Method {
 public:
  Padm(const Instance& instance, const MethodSetup& setup)
      : form_(instance),
        x_(form_.StartX(setup)),
        y_(form_.StartY(setup)),
        Ax_(y_.size()),
        r_(y_.size()),
        trial_(y_.size()),
        At_trial_(x_.size()) {
    // The paper's τ and β assume ‖A‖ = 1. These are the same iterates for A/‖A‖.
    const double squared_norm = SquaredNorm(form_.A());
    tau_ = kTau / squared_norm;
    beta_ = 2 / (form_.MeanMeasurement() * std::sqrt(squared_norm));
    if (!setup.x.empty()) form_.A().Apply(x_, Ax_);
  }

  After Step() override {
    // r minimises the augmented Lagrangian.
    Subtract(form_.b(), Ax_, trial_);
    AddScaled(1 / beta_, y_, trial_);
    form_.fit().Prox(trial_, 1 / beta_, r_);

    // The gradient (2.10) is −A*ŷ/β for the trial multiplier ŷ = y − β(Ax + r − b).
    Combine(beta_, trial_, -beta_, r_, trial_);
    form_.A().Adjoint(trial_, At_trial_);
    AddScaled(tau_ / beta_, At_trial_, x_);
    form_.Shrink(x_, tau_ / beta_, x_);

    form_.A().Apply(x_, Ax_);
    AddScaled(1, Ax_, r_);
    Subtract(r_, form_.b(), r_);
    AddScaled(-kGamma * beta_, r_, y_);
    return After::kMeasure;
  }

  // ŷ has the same limit as y, and its product is already known.
  Iterate Current() override {
    return form_.Restore({.x = x_, .y = trial_, .Ax = Ax_, .Aty = At_trial_});
  }

  void Keep(Archive& archive) override { archive(x_, y_, Ax_, trial_, At_trial_); }

 private:
  Yall1Form form_;
  double tau_;
  double beta_;
  Vector x_;
  Vector y_;
  Vector Ax_;
  Vector r_;
  Vector trial_;
  Vector At_trial_;
};

}  // namespace

MethodPtr MakePadm(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<Padm>(instance, setup);
}

}  // namespace pursuit
