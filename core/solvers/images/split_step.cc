// The data step with the residual split off. With a penalty γ and a multiplier m it solves
//   Md + g = A*y,   y = m + γ(b − A(x + d) − r),
// and then takes a proximal step of the fit for the residual r and the multiplier.

#include <algorithm>
#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/linalg/conjugate_gradients.h"
#include "core/operators/algebra/composite.h"
#include "core/operators/transforms/cosine_basis.h"
#include "core/operators/transforms/gradient.h"
#include "core/solvers/images/data_step.h"
#include "core/solvers/images/step_control.h"
#include "core/solvers/projection.h"
#include "core/solvers/vectors.h"

namespace pursuit {
namespace {

class SplitStep : public DataStep {
 public:
  void SetMetric(const Metric& metric) final {
    metric_ = metric;
    const double unit = metric.Bound() / power_;
    const Fit& fit = *instance_.fit;
    double wanted = kFirstPenalty * unit;
    if (fit.is_equality()) {
      wanted = kEqualityPenalty * unit;
    } else if (fit.is_quadratic()) {
      wanted = 1 / fit.parameter();
    } else if (gamma_ > 0 && fit.is_ball()) {
      // The 1/μ of the lasso that has the same answer.
      wanted = gamma_ * Towards(gamma_, ball_share_ * Norm2(multiplier_) / fit.parameter());
    } else if (gamma_ > 0) {
      const double moved = Distance(multiplier_, multiplier_anchor_) / Distance(r_, r_anchor_);
      wanted = gamma_ * Towards(gamma_, kMovementShare * moved);
    }
    multiplier_anchor_ = multiplier_;
    r_anchor_ = r_;
    gamma_ = Prepare(std::clamp(wanted, unit / kWidest, unit * kWidest));
  }

  void Step(View x, Span g, double relaxation) final {
    // b − r + m/γ.
    Combine(1 / gamma_, multiplier_, -1, r_, y_);
    AddScaled(1, instance_.b, y_);
    Solve(x, g, y_, relaxation);
    // r moves to r + (y − m)/γ, and the fit's step is at the reflection of r, plus m/γ.
    Combine(2 / gamma_, y_, -1 / gamma_, multiplier_, next_);
    AddScaled(1, r_, next_);
    instance_.fit->DualProx(next_, 1 / gamma_, scratch_);
    Subtract(y_, multiplier_, scratch_);
    AddScaled(relaxation / gamma_, scratch_, r_);
    Combine(relaxation, next_, 1 - relaxation, multiplier_, multiplier_);
  }

  View Dual() final { return y_; }

  void Keep(Archive& archive) override {
    archive(metric_, gamma_, r_, multiplier_, r_anchor_, multiplier_anchor_, y_);
  }

 protected:
  // `power` is a typical eigenvalue of AA*.
  SplitStep(const DataSetup& setup, double power)
      : instance_(setup.instance),
        signal_(setup.signal),
        A_(*signal_.sensing),
        power_(power),
        r_(A_.rows()),
        multiplier_(StartFrom(setup.y, A_.rows())),
        y_(A_.rows()),
        next_(A_.rows()),
        scratch_(A_.rows()) {
    // A cold start has r = 0, so its first step is a regularised least-squares fit.
    if (setup.y.empty()) return;
    A_.Apply(setup.x, r_);
    Subtract(instance_.b, r_, r_);
  }

  // Gets ready for metric_ and a penalty near `wanted`, which it returns.
  virtual double Prepare(double wanted) = 0;
  // Takes target = b − r + m/γ. Replaces g by d, and target by y = γ(target − A(x + d)).
  virtual void Solve(View x, Span g, Span target, double relaxation) = 0;

  const Instance& instance_;
  const Signal& signal_;
  const Operator& A_;
  const double power_;
  Metric metric_;
  double gamma_ = 0;
  // Under a ball, γ follows this share of 1/μ.
  double ball_share_ = 1;

 private:
  // In units of the penalty that weighs A*A as the metric. Tuned with those of primal_dual.cc.
  static constexpr double kFirstPenalty = 10;
  static constexpr double kEqualityPenalty = 1e6;
  static constexpr double kWidest = 1e8;

  Vector r_;
  Vector multiplier_;
  Vector r_anchor_;
  Vector multiplier_anchor_;
  Vector y_;
  Vector next_;
  Vector scratch_;
};

// For M = I/t: y = (AA*t + I/γ)⁻¹(target − A(x − t·g)), which is closed-form if AA* = I and
// otherwise takes the factorisations or the conjugate gradients of the ℓ1 solvers.
class ProjectedStep final : public SplitStep {
 public:
  explicit ProjectedStep(const DataSetup& setup)
      : SplitStep(setup, MeanSquaredRow(*setup.signal.sensing)),
        scale_(1 / std::sqrt(power_)),
        w_(Vector::Uninitialized(A_.cols())),
        image_(Vector::Uninitialized(A_.rows())) {
    if (A_.HasOrthonormalRows()) return;
    const Vector columns(A_.cols(), scale_);
    const OperatorPtr A = Rescale(A_, {}, columns);
    scaled_ = std::make_unique<Equilibration>(
        Equilibration{Vector(A_.rows(), 1),
                      columns,
                      A_,
                      *signal_.workspace,
                      A,
                      {*A, instance_.b, instance_.fit, instance_.priors},
                      "unit rows on average"});
    projection_ = MakeProjection(*scaled_, setup.memory_budget);
  }

  void Keep(Archive& archive) override {
    SplitStep::Keep(archive);
    archive(t_);
    if (projection_) archive(*projection_);
  }

 private:
  static double MeanSquaredRow(const Operator& A) {
    const double sum = Dot(A.norms().rows, A.norms().rows);
    return sum > 0 ? sum / static_cast<double>(A.rows()) : 1;
  }

  double Prepare(double wanted) override {
    t_ = 1 / metric_.Bound();
    if (!projection_) return wanted;
    const double unit = 1 / (t_ * power_);
    if (gamma_ == 0) {
      projection_->SetWeight(unit / wanted);
    } else {
      // A factor serves a whole decade, so it is offered the penalty's goal, not half the way.
      projection_->ConsiderWeight(unit / wanted * gamma_ / wanted);
    }
    return unit / projection_->weight();
  }

  void Solve(View x, Span g, Span target, double /*relaxation*/) override {
    Combine(1 / scale_, x, -t_ / scale_, g, w_);
    if (projection_) {
      Subtract(instance_.b, target, target);
      projection_->Request(w_, target, t_ * power_);
      projection_->RunTogether({{projection_.get()}});
    } else {
      A_.ApplyConsuming(w_, image_);
      const double factor = 1 / (t_ + 1 / gamma_);
      Combine(factor, target, -factor, image_, target);
      A_.Adjoint(target, w_);
    }
    Combine(t_ / scale_, w_, -t_, g, g);
  }

  double scale_;
  double t_ = 1;
  Vector w_;
  Vector image_;
  std::unique_ptr<Equilibration> scaled_;
  std::unique_ptr<Projection> projection_;
};

// For a blur: solves (M + γA*A)d = γA*(target − Ax) − g. The Fourier basis makes that diagonal if
// the blur is cyclic. Otherwise the cosine basis nearly does, and preconditions conjugate
// gradients.
class BlurStep final : public SplitStep {
 public:
  explicit BlurStep(const DataSetup& setup)
      : SplitStep(setup, 1),
        form_(signal_.spectrum.exact.get()),
        Ax_(A_.rows()),
        image_(A_.rows()),
        miss_(A_.cols()) {
    A_.Apply(setup.x, Ax_);
    if (form_ == nullptr) {
      cosine_ = MakeCosineBasis(signal_.grid);
      ball_share_ = kIterativeShare;
    }
    spectrum_ = Vector(form_ != nullptr ? form_->fourier().SpectrumSize(A_.cols()) : A_.cols());
  }

  void Keep(Archive& archive) override {
    SplitStep::Keep(archive);
    archive(inverse_, Ax_);
  }

 private:
  // The error that is left is a fraction of the move, so it vanishes as the method converges.
  static constexpr double kReduction = 0.05;
  static constexpr int kMostSteps = 100;
  // A softer penalty takes a few more iterations, with about half the conjugate gradients in each.
  static constexpr double kIterativeShare = 0.3;

  double Prepare(double wanted) override {
    metric_.identity = metric_.Floor(signal_.grid);
    if (form_ != nullptr) {
      form_->fourier().Eigenvalues(metric_, Scratch(inverse_, form_->fourier().frequencies()));
      AddSquares(wanted, form_->gain(), inverse_);
    } else {
      inverse_ = Vector(CosineEigenvalues(signal_.grid, metric_));
      AddScaled(wanted, *signal_.spectrum.cosine_power, inverse_);
    }
    for (double& value : inverse_) value = 1 / value;
    return wanted;
  }

  // Solves for the right-hand side in miss_, and subtracts A·d from `residual`.
  void SolveCyclic(Span d, Span residual) {
    form_->fourier().Forward(miss_, spectrum_);
    MultiplyEachPlane(inverse_, spectrum_);
    form_->fourier().Inverse(spectrum_, d);
    A_.Apply(d, image_);
    Subtract(residual, image_, residual);
  }

  void SolveIteratively(Span d, Span residual) {
    const auto multiply = [&](View direction, Span out) {
      A_.Apply(direction, image_);
      A_.Adjoint(image_, out);
      Scale(gamma_, out, out);
      AddMetricProduct(signal_.grid, metric_, direction, out);
    };
    const auto precondition = [&](View in, Span out) {
      cosine_->Apply(in, spectrum_);
      MultiplyEachPlane(inverse_, spectrum_);
      cosine_->Adjoint(spectrum_, out);
    };
    const auto move = [&](double length, View direction) {
      AddScaled(length, direction, d);
      AddScaled(-length, image_, residual);
      return true;
    };
    Fill(0, d);
    solver_.Solve(multiply, precondition, move, {kReduction, kMostSteps}, miss_);
  }

  void Solve(View /*x*/, Span g, Span target, double relaxation) override {
    Subtract(target, Ax_, target);
    A_.Adjoint(target, miss_);
    Combine(gamma_, miss_, -1, g, miss_);
    // Over the solve, `target` falls by A·d.
    AddScaled(relaxation, target, Ax_);
    if (form_ != nullptr) {
      SolveCyclic(g, target);
    } else {
      SolveIteratively(g, target);
    }
    AddScaled(-relaxation, target, Ax_);
    Scale(gamma_, target, target);
  }

  const FourierForm* form_;
  OperatorPtr cosine_;
  Vector inverse_;
  Vector spectrum_;
  Vector Ax_;
  Vector image_;
  Vector miss_;
  ConjugateGradients solver_;
};

}  // namespace

std::unique_ptr<DataStep> MakeSplitStep(const DataSetup& setup) {
  const OperatorSpectrum& spectrum = setup.signal.spectrum;
  if (setup.signal.sensing->HasOrthonormalRows() || !(spectrum.exact || spectrum.cosine_power)) {
    return std::make_unique<ProjectedStep>(setup);
  }
  return std::make_unique<BlurStep>(setup);
}

}  // namespace pursuit
