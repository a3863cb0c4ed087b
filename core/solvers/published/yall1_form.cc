#include "core/solvers/published/yall1_form.h"

#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/operators/algebra/blocks.h"
#include "core/operators/algebra/composite.h"
#include "core/operators/matrices/diagonal.h"

namespace pursuit {
Yall1Form::Yall1Form(const Instance& instance)
    : instance_(instance),
      nu_(instance.fit->parameter()),
      root_(std::hypot(1, nu_)),
      b_(instance.b),
      fit_(instance.fit) {
  if (instance.fit->is_round()) return;
  augmented_ = SumOfBlocks({{Borrow(instance.A), 1 / root_},
                            {MakeIdentity(instance.A.rows()), nu_ / root_, 0, instance.A.cols()}});
  Scale(nu_ / root_, b_, b_);
  fit_ = MakeBall(0, instance.fit->absolute());
  x_ = Vector(instance.A.cols());
  y_ = Ax_ = Vector(instance.A.rows());
}

double Yall1Form::MeanMeasurement() const {
  const double mean = fit_->absolute().Value(b_) / instance_.measurements();
  return mean > 0 ? mean : 1;
}

void Yall1Form::Shrink(View u, double t, Span x) const {
  const Index n = instance_.A.cols();
  instance_.penalty().Prox(u.first(n), t, x.first(n));
  if (augmented_) fit_->absolute().Shrink(u.subspan(n), t, x.subspan(n));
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
