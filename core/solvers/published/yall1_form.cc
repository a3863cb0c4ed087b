#include "core/solvers/published/yall1_form.h"

#include <cmath>

#include "core/kernels/arithmetic.h"

namespace pursuit {
namespace {

// [A νI]/√(1 + ν²).
class Augmented final : public Operator {
 public:
  Augmented(const Operator& A, double nu)
      : Operator(A.rows(), A.cols() + A.rows()), A_(A), nu_(nu), root_(std::hypot(1, nu)) {}

  bool HasOrthonormalRows() const override { return A_.HasOrthonormalRows(); }
  double Cost() const override { return A_.Cost() + static_cast<double>(rows()); }

 private:
  void DoApply(View x, Span y) const override {
    A_.Apply(x.first(A_.cols()), y);
    Combine(1 / root_, y, nu_ / root_, x.last(rows()), y);
  }
  void DoAdjoint(View y, Span x) const override {
    A_.Adjoint(y, x.first(A_.cols()));
    Scale(nu_, y, x.last(rows()));
    Scale(1 / root_, x, x);
  }

  const Operator& A_;
  double nu_;
  double root_;
};

}  // namespace

Yall1Form::Yall1Form(const Instance& instance)
    : instance_(instance),
      nu_(instance.fit.parameter()),
      root_(std::hypot(1, nu_)),
      b_(instance.b),
      fit_(instance.fit) {
  if (instance.fit.kind() != FitKind::kAbsolute) return;
  augmented_ = std::make_shared<Augmented>(instance.A, nu_);
  Scale(nu_ / root_, b_, b_);
  fit_ = Fit(FitKind::kBall, 0, instance.fit.absolute());
  x_ = Vector(instance.A.cols());
  y_ = Ax_ = Vector(instance.A.rows());
}

double Yall1Form::MeanMeasurement() const {
  const double mean = fit_.absolute().Value(b_) / instance_.measurements();
  return mean > 0 ? mean : 1;
}

void Yall1Form::Shrink(View u, double t, Span x) const {
  const Index n = instance_.A.cols();
  instance_.penalty.Prox(u.first(n), t, x.first(n));
  if (augmented_) fit_.absolute().Shrink(u.subspan(n), t, x.subspan(n));
}

Vector Yall1Form::StartX(const MethodSetup& setup) const {
  Vector x(A().cols());
  if (setup.x.empty()) return x;
  Scale(augmented_ ? nu_ : 1, setup.x, Span(x).first(setup.x.size()));
  if (augmented_) {
    const Span r = Span(x).subspan(setup.x.size());
    instance_.A.Apply(setup.x, r);
    Subtract(instance_.b, r, r);
  }
  return x;
}

Vector Yall1Form::StartY(const MethodSetup& setup) const {
  Vector y(A().rows());
  if (setup.y_is_given) Scale(augmented_ ? root_ : 1, setup.y, y);
  return y;
}

Iterate Yall1Form::Restore(const Iterate& iterate) {
  if (!augmented_) return iterate;
  const Index n = instance_.A.cols();
  Iterate restored = iterate;
  Scale(1 / nu_, iterate.x.first(n), x_);
  Scale(1 / root_, iterate.y, y_);
  Combine(root_ / nu_, iterate.Ax, -1, iterate.x.subspan(n), Ax_);
  restored.x = x_;
  restored.y = y_;
  restored.Ax = Ax_;
  restored.Aty = iterate.Aty.first(n);
  if (restored.tracked.empty()) restored.tracked = iterate.x;
  return restored;
}

}  // namespace pursuit
