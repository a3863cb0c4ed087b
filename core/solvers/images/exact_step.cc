// The data steps that have a closed form.

#include <algorithm>
#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/kernels/diagonal.h"
#include "core/kernels/random.h"
#include "core/operators/transforms/cosine_basis.h"
#include "core/operators/transforms/gradient.h"
#include "core/solvers/images/data_step.h"
#include "core/solvers/vectors.h"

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

  void Keep(Archive& archive) override { archive(t_, y_); }

 private:
  const Instance& instance_;
  const Signal& signal_;
  double t_ = 1;
  Vector w_;
  Vector y_;
  Vector scratch_;
};

// For A = V*·diag(gain)·F, where F and V keep lengths and F makes the metric diagonal too. So a
// step is two transforms, and moves smooth parts of the image as freely as sharp ones.
class DiagonalisedStep : public DataStep {
 public:
  void SetMetric(const Metric& metric) final {
    Eigenvalues({metric.Floor(signal_.grid), metric.laplacian}, t_);
    for (double& t : t_) t = 1 / t;
    most_lambda_ = kHardest * metric.Bound();
  }

  void Step(View /*x*/, Span g, double relaxation) final {
    const Fit& fit = *instance_.fit;
    const DiagonalTerm term{gain(), t_};
    Forward(g, move_);
    if (fit.is_equality() && instance_.rounding == 0) {
      lambda_ = most_lambda_;
    } else if (fit.is_quadratic()) {
      lambda_ = 1 / fit.parameter();
    } else {
      DiagonalResiduals(term, misfit_, move_, Scratch(squares_, t_.size()));
      lambda_ = DiagonalMultiplier(term, squares_, std::max(fit.parameter(), instance_.rounding),
                                   lambda_, most_lambda_);
    }
    DiagonalStep(term, lambda_, relaxation, misfit_, move_, dual_);
    Inverse(move_, g);
    signal_.sensing->CountProducts(2);
    y_is_fresh_ = false;
  }

  View Dual() final {
    if (!y_is_fresh_) Lower(dual_, y_);
    y_is_fresh_ = true;
    return y_;
  }

  void Keep(Archive& archive) final {
    archive(misfit_, t_, lambda_, most_lambda_, y_is_fresh_);
    archive(y_is_fresh_ ? y_ : dual_);
  }

 protected:
  // A plane of a spectrum has `frequencies` entries, and the whole of it `size`.
  DiagonalisedStep(const DataSetup& setup, Index frequencies, Index size)
      : instance_(setup.instance),
        signal_(setup.signal),
        misfit_(Vector::Uninitialized(size)),
        move_(Vector::Uninitialized(size)),
        dual_(Vector::Uninitialized(size)),

        t_(Vector::Uninitialized(frequencies)),
        y_(Vector::Uninitialized(instance_.b.size())) {
    signal_.sensing->Apply(setup.x, y_);
    Subtract(instance_.b, y_, y_);
  }

  // Takes the first residual to its spectrum. A subclass's constructor must call it, with V.
  void LiftResidual(absl::FunctionRef<void(View, Span)> lift) { lift(y_, misfit_); }
  const Grid& grid() const { return signal_.grid; }

  virtual View gain() const = 0;
  virtual void Eigenvalues(const Metric& metric, Span values) const = 0;
  // F, F* and V*. The last two may overwrite the spectrum.
  virtual void Forward(View x, Span spectrum) const = 0;
  virtual void Inverse(Span spectrum, Span x) const = 0;
  virtual void Lower(Span spectrum, Span y) const = 0;

 private:
  // An equality is a penalty this much stiffer than the metric. A harder one would fit b's rounding
  // at the frequencies that a blur all but removes.
  static constexpr double kHardest = 1e16;

  const Instance& instance_;
  const Signal& signal_;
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

// The Laplacian of cyclic differences is at least D*D, and differs from it only at the edges.
class FourierStep final : public DiagonalisedStep {
 public:
  FourierStep(const DataSetup& setup, const FourierForm& form)
      : DiagonalisedStep(setup, form.fourier().frequencies(),
                         form.fourier().SpectrumSize(std::ssize(setup.x))),
        form_(form) {
    LiftResidual([&](View r, Span spectrum) { form.Lift(r, spectrum); });
  }

 private:
  View gain() const override { return form_.gain(); }
  void Eigenvalues(const Metric& metric, Span values) const override {
    form_.fourier().Eigenvalues(metric, values);
  }
  void Forward(View x, Span spectrum) const override { form_.fourier().Forward(x, spectrum); }
  void Inverse(Span spectrum, Span x) const override { form_.fourier().Inverse(spectrum, x); }
  void Lower(Span spectrum, Span y) const override { form_.Lower(spectrum, y); }

  const FourierForm& form_;
};

class CosineStep final : public DiagonalisedStep {
 public:
  CosineStep(const DataSetup& setup, OperatorPtr cosine, Vector gain)
      : DiagonalisedStep(setup, gain.size(), std::ssize(setup.x)),
        cosine_(std::move(cosine)),
        gain_(std::move(gain)) {
    LiftResidual([&](View r, Span spectrum) { cosine_->Apply(r, spectrum); });
  }

 private:
  View gain() const override { return gain_; }
  void Eigenvalues(const Metric& metric, Span values) const override {
    Copy(CosineEigenvalues(grid(), metric), values);
  }
  void Forward(View x, Span spectrum) const override { cosine_->Apply(x, spectrum); }
  void Inverse(Span spectrum, Span x) const override { cosine_->Adjoint(spectrum, x); }
  void Lower(Span spectrum, Span y) const override { Inverse(spectrum, y); }

  OperatorPtr cosine_;
  Vector gain_;
};

// The eigenvalues of a square A, if the cosine basis of a plane makes it diagonal, as it does a
// symmetric kernel under reflection. Otherwise empty. One product finds them, and one tests them.
Vector CosineGain(const Operator& A, const Operator& cosine) {
  constexpr double kRounding = 1e-14;
  Vector signal = Vector::Uninitialized(A.cols());
  Vector image = Vector::Uninitialized(A.cols());
  const auto multiply = [&](View spectrum) {
    cosine.Adjoint(spectrum, signal);
    A.Apply(signal, image);
    cosine.Apply(image, signal);
  };
  multiply(Vector(A.cols(), 1));
  Vector gain(View(signal).first(cosine.cols()));
  Vector probe = ProbeVector(A.cols());
  multiply(probe);
  const double allowed = kRounding * MaxAbs(gain) * Norm2(probe);
  MultiplyEachPlane(gain, probe);
  if (!(Distance(probe, signal) <= allowed)) return {};
  const double noise = kRounding * MaxAbs(gain);
  for (double& value : gain) value = std::abs(value) > noise ? value : 0;
  return gain;
}

}  // namespace

std::unique_ptr<DataStep> MakeExactStep(const DataSetup& setup) {
  const Operator& A = *setup.signal.sensing;
  const bool is_round = setup.instance.fit->is_round();
  if (is_round && setup.signal.spectrum.exact)
    return std::make_unique<FourierStep>(setup, *setup.signal.spectrum.exact);
  if (A.HasOrthonormalRows()) return std::make_unique<OrthonormalStep>(setup);
  if (!is_round || A.rows() != A.cols() || A.cols() % setup.signal.grid.size() != 0) return nullptr;
  OperatorPtr cosine = MakeCosineBasis(setup.signal.grid);
  Vector gain = CosineGain(A, *cosine);
  if (gain.empty()) return nullptr;
  return std::make_unique<CosineStep>(setup, std::move(cosine), std::move(gain));
}

}  // namespace pursuit
