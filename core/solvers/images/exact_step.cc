// The data steps that have a closed form.

#include <algorithm>
#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/kernels/diagonal.h"
#include "core/solvers/images/data_step.h"

namespace pursuit {
namespace {

// For AA* = I and M = I/t.
class OrthonormalStep final : public DataStep {
 public:
  explicit OrthonormalStep(const DataSetup& setup)
      : instance_(setup.instance),
        structure_(setup.structure),
        w_(Vector::Uninitialized(std::ssize(setup.x))),
        y_(instance_.b.size()),
        scratch_(Vector::Uninitialized(y_.size())) {}

  void SetMetric(const Metric& metric) override { t_ = 1 / metric.Bound(structure_.grid); }

  void Step(View x, Span g, double /*relaxation*/) override {
    Combine(1, x, -t_, g, w_);
    structure_.sensing->ApplyConsuming(w_, y_);
    Subtract(instance_.b, y_, y_);
    instance_.fit.DualProx(y_, t_, scratch_);
    structure_.sensing->Adjoint(y_, w_);
    Combine(t_, w_, -t_, g, g);
  }

  View Dual() override { return y_; }

 private:
  const Instance& instance_;
  const Structure& structure_;
  double t_ = 1;
  Vector w_;
  Vector y_;
  Vector scratch_;
};

// The Laplacian of cyclic differences is at least D*D, differs from it only at the edges, and is
// diagonal wherever A is. So a step is two transforms, and moves smooth parts of the image as
// freely as sharp ones.
class FourierStep final : public DataStep {
 public:
  explicit FourierStep(const DataSetup& setup)
      : instance_(setup.instance),
        structure_(setup.structure),
        form_(*structure_.spectrum.exact),
        misfit_(Vector::Uninitialized(form_.fourier().SpectrumSize(std::ssize(setup.x)))),
        move_(Vector::Uninitialized(misfit_.size())),
        dual_(Vector::Uninitialized(misfit_.size())),
        squares_(Vector::Uninitialized(form_.fourier().frequencies())),
        laplacian_(form_.fourier().Laplacian()),
        t_(Vector::Uninitialized(squares_.size())),
        y_(Vector::Uninitialized(instance_.b.size())) {
    structure_.sensing->Apply(setup.x, y_);
    Subtract(instance_.b, y_, y_);
    form_.Lift(y_, misfit_);
  }

  void SetMetric(const Metric& metric) override {
    const double floor = metric.Floor(structure_.grid);
    for (Index i = 0; i < t_.size(); ++i) t_[i] = 1 / (floor + metric.gradient * laplacian_[i]);
    most_lambda_ = kHardest * metric.Bound(structure_.grid);
  }

  void Step(View /*x*/, Span g, double relaxation) override {
    const Fit& fit = instance_.fit;
    const DiagonalTerm term{form_.gain(), t_};
    form_.fourier().Forward(g, move_);
    if (fit.is_equality()) {
      lambda_ = most_lambda_;
    } else if (fit.kind() == FitKind::kQuadratic) {
      lambda_ = 1 / fit.parameter();
    } else {
      DiagonalResiduals(term, misfit_, move_, squares_);
      lambda_ = DiagonalMultiplier(term, squares_, fit.parameter(), lambda_, most_lambda_);
    }
    DiagonalStep(term, lambda_, relaxation, misfit_, move_, dual_);
    form_.fourier().Inverse(move_, g);
    structure_.sensing->CountProducts(2);
    y_is_fresh_ = false;
  }

  View Dual() override {
    if (!y_is_fresh_) form_.Lower(dual_, y_);
    y_is_fresh_ = true;
    return y_;
  }

 private:
  // An equality is a penalty this much stiffer than the metric. A harder one would fit b's rounding
  // at the frequencies that a blur all but removes.
  static constexpr double kHardest = 1e16;

  const Instance& instance_;
  const Structure& structure_;
  const FourierForm& form_;
  // These three are spectra.
  Vector misfit_;
  Vector move_;
  Vector dual_;
  Vector squares_;
  Vector laplacian_;
  Vector t_;
  Vector y_;
  bool y_is_fresh_ = false;
  double lambda_ = 0;
  double most_lambda_ = 0;
};

}  // namespace

std::unique_ptr<DataStep> MakeExactStep(const DataSetup& setup) {
  const Fit& fit = setup.instance.fit;
  const bool round =
      fit.is_equality() || fit.kind() == FitKind::kBall || fit.kind() == FitKind::kQuadratic;
  if (round && setup.structure.spectrum.exact) return std::make_unique<FourierStep>(setup);
  if (!setup.structure.sensing->HasOrthonormalRows()) return nullptr;
  return std::make_unique<OrthonormalStep>(setup);
}

double Towards(double penalty, double wanted) {
  const double factor = std::sqrt(wanted / penalty);
  return std::isnan(factor) ? 1 : std::clamp(factor, 0.25, 4.0);
}

}  // namespace pursuit
