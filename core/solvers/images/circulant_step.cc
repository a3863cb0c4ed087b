// Near-circulant splitting, after Ryu, Ko and Won. The fit gets a dual y with a penalty s, as each
// prior has, and the metric grows by s·C for a convolution C that is at least A*A:
//   d = (M + sC)⁻¹(A*y − g),   y⁺ = the proximal point of s·fit* at y + s(b − A(x + 2d)).
// So a step takes two products and two Fourier transforms, and solves no system with A.

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/solvers/images/circulant_bound.h"
#include "core/solvers/images/data_step.h"
#include "core/solvers/images/step_control.h"
#include "core/solvers/projection.h"
#include "core/solvers/vectors.h"

namespace pursuit {
namespace {

class CirculantStep : public DataStep {
 public:
  void SetMetric(const Metric& metric) final {
    const double unit = metric.Bound() / bound_.mean();
    const View y = Dual();
    if (s_ == 0) {
      s_ = kFirstPenalty * unit;
    } else {
      s_ *= Towards(s_, kMovementShare * Distance(y, y_anchor_) / bound_.Length(moved_));
    }
    s_ = std::clamp(s_, unit / kWidest, unit * kWidest);
    // At 1/μ a step on squares is already a whole step along the gradient.
    if (fit_.is_quadratic()) s_ = std::min(s_, 1 / fit_.parameter());
    Copy(y, y_anchor_);
    Fill(0, moved_);
    bound_.SetMetric(metric, s_);
  }

  void Step(View x, Span g, double relaxation) final {
    if (steps_++ % kRefreshEvery == 0) Refresh(x);
    Subtract(Aty_, g, pull_);
    // A move on which C falls short of A*A is taken again, under a larger C.
    for (int tries = 0; tries < kMostTries; ++tries) {
      const double allowed = bound_.Solve(pull_, g);
      const double needed = Multiply(g);
      if (!(needed > allowed) || Interrupted()) break;
      bound_.Raise(needed / allowed);
    }
    AddScaled(relaxation, g, moved_);
    Ascend(x, g, relaxation);
  }

  void Keep(Archive& archive) override { archive(s_, y_, Aty_, bound_, steps_, moved_, y_anchor_); }

 protected:
  explicit CirculantStep(const DataSetup& setup)
      : b_(setup.instance.b),
        fit_(*setup.instance.fit),
        A_(*setup.signal.sensing),
        y_(StartFrom(setup.y, A_.rows())),
        Aty_(A_.cols()),
        bound_(setup.signal),
        pull_(A_.cols()),
        moved_(A_.cols()),
        y_anchor_(A_.rows()) {
    if (!setup.y.empty()) A_.Adjoint(y_, Aty_);
  }

  // Computes afresh what is otherwise carried along with x.
  virtual void Refresh(View x) = 0;
  // Takes the product with a move d, and returns ‖Ad‖².
  virtual double Multiply(View d) = 0;
  // Moves y and A*y, for the d that was multiplied last.
  virtual void Ascend(View x, View d, double relaxation) = 0;

  const View b_;
  const Fit& fit_;
  const Operator& A_;
  double s_ = 0;
  Vector y_;
  Vector Aty_;

 private:
  // In units of the penalty that weighs C as the metric. Tuned on CT and MRI scans.
  static constexpr double kFirstPenalty = 0.1;
  static constexpr Index kRefreshEvery = 50;
  static constexpr double kWidest = 1e8;
  static constexpr int kMostTries = 8;

  CirculantBound bound_;
  Index steps_ = 0;
  Vector pull_;
  // Since the penalty last changed: x's move, and y as it was.
  Vector moved_;
  Vector y_anchor_;
};

class AnyFitStep final : public CirculantStep {
 public:
  explicit AnyFitStep(const DataSetup& setup)
      : CirculantStep(setup), next_(y_), residual_(A_.rows()), image_(A_.rows()) {}

  View Dual() override { return next_; }

  void Keep(Archive& archive) override {
    CirculantStep::Keep(archive);
    archive(next_, residual_);
  }

 private:
  void Refresh(View x) override {
    A_.Apply(x, residual_);
    Subtract(b_, residual_, residual_);
  }

  double Multiply(View d) override {
    A_.Apply(d, image_);
    return Dot(image_, image_);
  }

  void Ascend(View /*x*/, View /*d*/, double relaxation) override {
    Combine(1, residual_, -2, image_, next_);
    AddScaled(-relaxation, image_, residual_);
    AddScaled(1 / s_, y_, next_);
    fit_.DualProx(next_, 1 / s_, image_);
    Combine(relaxation, next_, 1 - relaxation, y_, y_);
    A_.Adjoint(y_, Aty_);
  }

  Vector next_;  // y before it is over-relaxed, and so within the fit's bounds.
  Vector residual_;
  Vector image_;
};

// Under squares, y is a running average of the residuals over μ. So it is
//   (1 − c)·(the first y) + (c·b − Au)/μ
// for a number c and a signal u, and the loop needs only A*A, which may be quicker than its
// factors.
class SquaresStep final : public CirculantStep {
 public:
  explicit SquaresStep(const DataSetup& setup)
      : CirculantStep(setup), first_y_(setup.y), u_(A_.cols()), Atr_(A_.cols()), AtAd_(A_.cols()) {}

  View Dual() override {
    if (std::exchange(y_is_fresh_, true)) return y_;
    A_.Apply(u_, y_);
    Combine(c_ / fit_.parameter(), b_, -1 / fit_.parameter(), y_, y_);
    if (!first_y_.empty()) AddScaled(1 - c_, first_y_, y_);
    return y_;
  }

  void Keep(Archive& archive) override {
    CirculantStep::Keep(archive);
    archive.Optional(first_y_, A_.rows());
    archive(c_, u_, y_is_fresh_, Atr_);
  }

 private:
  void Refresh(View x) override {
    const Span residual = Scratch(scratch_, A_.rows());
    A_.Apply(x, residual);
    Subtract(b_, residual, residual);
    A_.Adjoint(residual, Atr_);
  }

  double Multiply(View d) override {
    A_.Normal(d, AtAd_, scratch_);
    return Dot(d, AtAd_);
  }

  void Ascend(View x, View d, double relaxation) override {
    const double mu = fit_.parameter();
    const double share = relaxation * s_ * mu / (1 + s_ * mu);
    c_ += share * (1 - c_);
    Combine(share, x, 1 - share, u_, u_);
    AddScaled(2 * share, d, u_);
    Combine(share / mu, Atr_, 1 - share, Aty_, Aty_);
    AddScaled(-2 * share / mu, AtAd_, Aty_);
    AddScaled(-relaxation, AtAd_, Atr_);
    y_is_fresh_ = false;
  }

  Vector first_y_;  // Empty is zero.
  double c_ = 0;
  Vector u_;
  bool y_is_fresh_ = true;
  Vector Atr_;  // A*(b − Ax).
  Vector AtAd_;
  Vector scratch_;
};

}  // namespace

bool SuitsCirculantStep(const DataSetup& setup) {
  const OperatorSpectrum& spectrum = setup.signal.spectrum;
  if (spectrum.present()) return spectrum.nearly_circulant;
  return !setup.instance.is_separable() &&
         !IsWorthFactoring(*setup.signal.sensing, setup.memory_budget);
}

std::unique_ptr<DataStep> MakeCirculantStep(const DataSetup& setup) {
  if (setup.instance.fit->is_quadratic()) return std::make_unique<SquaresStep>(setup);
  return std::make_unique<AnyFitStep>(setup);
}

}  // namespace pursuit
