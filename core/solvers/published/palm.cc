// The primal augmented Lagrangian method: Yang, Ganesh, Zhou, Sastry and Ma, "A Review of Fast
// ℓ1-Minimization Algorithms for Robust Face Recognition", section 2.5, Algorithm 5.
//
// Here λ = 1/μ. The inner problem is then the lasso with parameter λ and data b + λy. One iteration
// is one inner step, so that it costs what the other first-order methods' do.

#include <algorithm>
#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/solvers/methods.h"
#include "core/solvers/published/accelerated_gradient.h"

namespace pursuit {
namespace {

constexpr double kRise = 1.5;  // ρ.
// The paper lets μ grow for ever, which multiplies the inner error until y proves nothing.
constexpr double kLargestRise = 100;
// The inner loop ends when its step is this small beside the residual that y is to take up.
constexpr double kInnerAccuracy = 0.02;
constexpr Index kMostInnerSteps = 2000;

class Palm final : public Method {
 public:
  Palm(const Instance& instance, const MethodSetup& setup)
      : b_(instance.b), steps_(instance, setup.x), dual_(instance.A), target_(instance.A.rows()) {
    // μ = 2m/‖b‖₁, for columns and weights of 1.
    const Scales scales(instance);
    lambda_ = SumAbs(b_) / (2 * instance.measurements()) * std::sqrt(scales.squared_column) /
              scales.weight;
    least_lambda_ = lambda_ / kLargestRise;
    if (!setup.y.empty()) {
      Combine(1, b_, lambda_, setup.y, target_);
      steps_.SetTarget(target_);
    }
  }

  After Step() override {
    if (inner_solved_) UpdateMultiplier();
    const double move = steps_.Step(lambda_);
    inner_solved_ = move <= kInnerAccuracy * Distance(steps_.point().Ax, b_) ||
                    ++inner_steps_ >= kMostInnerSteps;
    return After::kMeasure;
  }

  // With the multiplier that an update would give now.
  Iterate Current() override { return dual_.Report(steps_.point(), lambda_); }

  void Keep(Archive& archive) override { archive(steps_, lambda_, inner_steps_, inner_solved_); }

 private:
  // y + μ(b − Ax) is the inner residual over λ.
  void UpdateMultiplier() {
    const double next = std::max(least_lambda_, lambda_ / kRise);
    Combine(1, b_, next / lambda_, steps_.point().residual, target_);
    steps_.SetTarget(target_);
    lambda_ = next;
    inner_steps_ = 0;
  }

  View b_;
  AcceleratedGradient steps_;
  LassoDual dual_;
  Vector target_;
  double lambda_;
  double least_lambda_;
  Index inner_steps_ = 0;
  bool inner_solved_ = false;
};

}  // namespace

MethodPtr MakePalm(const Instance& instance, const MethodSetup& setup) {
  return MakeOnEvenColumns<Palm>(instance, setup);
}

}  // namespace pursuit
