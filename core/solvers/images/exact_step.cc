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
        signal_(setup.signal),
        w_(Vector::Uninitialized(std::ssize(setup.x))),
        y_(instance_.b.size()),
        scratch_(Vector::Uninitialized(y_.size())) {}

  void SetMetric(const Metric& metric) override { t_ = 1 / metric.Bound(); }

  void Step(View x, Span g, double /*relaxation*/) override {
    Combine(1, x, -t_, g, w_);
    signal_.sensing->ApplyConsuming(w_, y_);
    Subtract(instance_.b, y_, y_);
    instance_.fit->DualProx(y_, t_, scratch_);
    signal_.sensing->Adjoint(y_, w_);
    Combine(t_, w_, -t_, g, g);
  }

  View Dual() override { return y_; }

 private:
  const Instance& instance_;
  const Signal& signal_;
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
        signal_(setup.signal),
        form_(*signal_.spectrum.exact),
        misfit_(Vector::Uninitialized(form_.fourier().SpectrumSize(std::ssize(setup.x)))),
        move_(Vector::Uninitialized(misfit_.size())),
        dual_(Vector::Uninitialized(misfit_.size())),
        squares_(Vector::Uninitialized(form_.fourier().frequencies())),
        t_(Vector::Uninitialized(squares_.size())),
        y_(Vector::Uninitialized(instance_.b.size())) {
    signal_.sensing->Apply(setup.x, y_);
    Subtract(instance_.b, y_, y_);
    form_.Lift(y_, misfit_);
  }

  void SetMetric(const Metric& metric) override {
    form_.fourier().Eigenvalues({metric.Floor(signal_.grid), metric.laplacian}, t_);
    for (double& t : t_) t = 1 / t;
    most_lambda_ = kHardest * metric.Bound();
  }

  void Step(View /*x*/, Span g, double relaxation) override {
    const Fit& fit = *instance_.fit;
    const DiagonalTerm term{form_.gain(), t_};
    form_.fourier().Forward(g, move_);
    if (fit.is_equality() && instance_.rounding == 0) {
      lambda_ = most_lambda_;
    } else if (fit.is_quadratic()) {
      lambda_ = 1 / fit.parameter();
    } else {
      DiagonalResiduals(term, misfit_, move_, squares_);
      lambda_ = DiagonalMultiplier(term, squares_, std::max(fit.parameter(), instance_.rounding),
                                   lambda_, most_lambda_);
    }
    DiagonalStep(term, lambda_, relaxation, misfit_, move_, dual_);
    form_.fourier().Inverse(move_, g);
    signal_.sensing->CountProducts(2);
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
  const Signal& signal_;
  const FourierForm& form_;
  // These three are spectra.
  Vector misfit_;
  Vector move_;
  Vector dual_;
  Vector squares_;
  Vector t_;
  Vector y_;
  bool y_is_fresh_ = false;
  double lambda_ = 0;
  double most_lambda_ = 0;
};

}  // namespace

std::unique_ptr<DataStep> MakeExactStep(const DataSetup& setup) {
  if (setup.instance.fit->is_round() && setup.signal.spectrum.exact)
    return std::make_unique<FourierStep>(setup);
  if (!setup.signal.sensing->HasOrthonormalRows()) return nullptr;
  return std::make_unique<OrthonormalStep>(setup);
}

}  // namespace pursuit
