// bpdn, l1-ball and bp as a short sequence of lassos, each started from the one before.
//
// The first two follow the Pareto curve, as in van den Berg and Friedlander, "Probing the Pareto
// Frontier for Basis Pursuit Solutions". While the support stays the same, ‖r‖₂² is linear in μ²
// and ‖x‖₁ in μ, so secant steps end exactly. For bp each lasso has μy added to b, which is the
// method of multipliers.

#include "core/driver/stand_in.h"
#include "core/kernels/arithmetic.h"
#include "core/model/formulation.h"
#include "core/solvers/methods.h"
#include "core/solvers/vectors.h"

namespace pursuit {
namespace {

// The most that μ changes at once. A warm start is worth little beyond it.
constexpr double kLongestStride = 5;
constexpr double kLoosestTolerance = 1e-2;
constexpr int kMostStages = 40;
// Of the first μ. Below it y = r/μ is mostly rounding.
constexpr double kLeastMu = 1e-7;

class Pareto final : public StandIn {
 public:
  Pareto(const Instance& instance, const MethodSetup& setup, MakeMethod make)
      : original_(instance), lasso_(instance), settings_(setup.Settings()), make_(make) {
    if (radius()) lasso_.priors.front().f = MakeNormPenalty(instance.penalty().norm());
    const double largest = LargestMu(lasso_, instance.is_separable());
    first_mu_ = mu_ = (largest > 0 ? largest : 1) / kLongestStride;
    Start(settings_, kLoosestTolerance);
  }

  // The method's instance is a member, and must outlive it.
  ~Pareto() override { method_ = nullptr; }

  SharedWork* BeginStep() override {
    if (std::exchange(settled_, false)) Advance();
    return method_->BeginStep();
  }

  After Step() override {
    const After after = method_->Step();
    const Iterate iterate = method_->Current();
    settled_ = certificate_->Estimate(iterate).Within(tolerance_);
    // Near a support of m columns the lasso is as hard as the linear program itself.
    const Index support = SupportSize(iterate.x);
    const bool crowded = original_.fit->is_equality() && 2 * support > original_.A.rows();
    if (crowded || stages_ > kMostStages || (after == After::kExhausted && !settled_))
      return After::kExhausted;
    return settled_ ? After::kMeasure : After::kContinue;
  }

  Iterate Current() override {
    Iterate iterate = method_->Current();
    if (!radius()) return iterate;
    // The dual of l1-ball is the residual itself.
    Scale(mu_, iterate.y, Scratch(y_, std::ssize(iterate.y)));
    Scale(mu_, iterate.Aty, Scratch(Aty_, std::ssize(iterate.Aty)));
    return {.x = iterate.x, .y = y_, .Ax = iterate.Ax, .Aty = Aty_};
  }

  void Observe(const Measurement& /*measurement*/) override {}

  void Keep(Archive& archive) override {
    archive(lasso_.b, mu_, tolerance_);
    if (archive.restoring()) Start(settings_, tolerance_);
    archive(settled_, stages_, last_argument_, last_excess_, *method_);
  }

 private:
  std::optional<double> radius() const { return original_.penalty().radius(); }

  void Start(MethodSetup setup, double tolerance) {
    method_ = nullptr;
    lasso_.fit = MakeSquares(mu_, original_.fit->absolute());
    setup.tolerance = tolerance_ =
        std::min(kLoosestTolerance, std::max(tolerance, settings_.tolerance / 4));
    certificate_.emplace(lasso_, tolerance_);
    method_ = make_(lasso_, setup);
    ++stages_;
  }

  // Moves μ by a secant step on `excess`, which rises with μ to this power.
  void FindRoot(double excess, double power) {
    const double argument = std::pow(mu_, power);
    double slope = (excess - last_excess_) / (argument - last_argument_);
    if (!(slope > 0) || stages_ == 1) slope = (radius() ? 0.1 : 1 + excess) / argument;
    last_excess_ = excess;
    last_argument_ = argument;
    // Near the root, what the lassos left unsolved can spoil a slope.
    const double stride = std::min(kLongestStride, 1 + 1000 * std::abs(excess));
    mu_ = std::clamp(std::pow(std::max(0.0, argument - excess / slope), 1 / power), mu_ / stride,
                     mu_ * stride);
  }

  void Advance() {
    const Iterate last = method_->Current();
    const Vector x(last.x);
    const Vector Ax(last.Ax);
    const Vector y(last.y);
    const Vector Aty(last.Aty);
    const double misfit = Distance(original_.b, Ax);
    double tolerance = 0;
    if (original_.fit->is_equality()) {
      mu_ = std::max(mu_ / kLongestStride, kLeastMu * first_mu_);
      Combine(1, original_.b, mu_, y, lasso_.b);
      const double violation = misfit / Norm2(original_.b);
      tolerance = violation > 10 * settings_.tolerance ? kLoosestTolerance : 0;
    } else {
      const double excess = radius() ? 1 - original_.penalty().norm().Value(x) / *radius()
                                     : std::pow(misfit / original_.fit->parameter(), 2) - 1;
      FindRoot(excess, radius() ? 1 : 2);
      tolerance = excess * excess / 100;
    }
    MethodSetup setup = settings_;
    setup.x = x;
    setup.Ax = Ax;
    setup.y = y;
    setup.Aty = Aty;
    Start(setup, tolerance);
  }

  const Instance& original_;
  Instance lasso_;
  const MethodSetup settings_;
  MakeMethod make_;
  std::optional<Certificate> certificate_;
  double first_mu_;
  double mu_;
  double tolerance_ = 0;  // Of this lasso.
  bool settled_ = false;
  int stages_ = 0;
  double last_argument_ = 0;
  double last_excess_ = 0;
  Vector y_;
  Vector Aty_;
};

}  // namespace

MethodPtr MakePareto(const Instance& instance, const MethodSetup& setup, MakeMethod make) {
  if (instance.fit->is_quadratic() && !instance.penalty().radius()) return make(instance, setup);
  return std::make_unique<Pareto>(instance, setup, make);
}

}  // namespace pursuit
