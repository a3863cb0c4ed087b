// The dual alternating direction method: Yang and Zhang, "Alternating Direction Algorithms for
// ℓ1-Problems in Compressive Sensing", (2.26), (2.28) and (2.30), or (2.33) where AA* ≠ I, with
// section 4.2's settings.
//
// The paper's x is a multiplier and has no exact zeros. x̂ = x + β(A*y − z), the shrinkage of
// x + βA*y, has them and has the same limit, so it is the answer. The steps below are the paper's,
// written through x̂.

#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/solvers/methods.h"
#include "core/solvers/published/yall1_form.h"

namespace pursuit {
namespace {

constexpr double kGamma = 1.618;

class Dadm final : public Method {
 public:
  Dadm(const Instance& instance, const MethodSetup& setup)
      : form_(instance),
        A_(form_.A()),
        x_(form_.StartX(setup)),
        y_(form_.StartY(setup)),
        Aty_(A_.cols()),
        sparse_(A_.cols()),
        A_sparse_(A_.rows()),
        z_(A_.cols()),
        g_(A_.rows()),
        Atg_(A_.HasOrthonormalRows() ? 0 : A_.cols()) {
    // The paper's β assumes rows of unit length.
    const double row = Norm2(A_.norms().rows) / std::sqrt(static_cast<double>(A_.rows()));
    beta_ = form_.MeanMeasurement() / (row > 0 ? row : 1);
    if (setup.y_is_given) A_.Adjoint(y_, Aty_);
  }

  After Step() override {
    // z projects A*y + x/β on the dual ball.
    Combine(1, x_, beta_, Aty_, z_);
    form_.Shrink(z_, beta_, sparse_);
    Combine(1 / beta_, z_, -1 / beta_, sparse_, z_);

    A_.Apply(sparse_, A_sparse_);
    Subtract(form_.b(), A_sparse_, g_);
    if (A_.HasOrthonormalRows()) {
      Combine(1, g_, beta_, y_, y_);
      form_.fit().DualProx(y_, beta_, g_);
      A_.Adjoint(y_, Aty_);
    } else {
      DescendInY();
    }

    Subtract(Aty_, z_, z_);
    AddScaled(kGamma * beta_, z_, x_);
    return After::kMeasure;
  }

  Iterate Current() override {
    return form_.Restore({.x = sparse_,
                          .y = y_,
                          .Ax = A_sparse_,
                          .Aty = Aty_,
                          .dual_residual = Norm2(z_),
                          .tracked = x_});
  }

  void Keep(Archive& archive) override { archive(x_, y_, Aty_, sparse_, A_sparse_, z_); }

 private:
  // One step of steepest descent, (2.34). For bpdn, δ‖y‖ is bounded above by the quadratic that
  // touches it at y, which is the lasso's term with μ = δ/‖y‖.
  void DescendInY() {
    double mu = form_.fit().parameter();
    if (form_.fit().is_ball()) mu = Norm2(y_) > 0 ? mu / Norm2(y_) : 0;
    AddScaled(-mu, y_, g_);
    A_.Adjoint(g_, Atg_);
    const double curvature = mu * Dot(g_, g_) + beta_ * Dot(Atg_, Atg_);
    if (curvature == 0) return;
    const double alpha = Dot(g_, g_) / curvature;
    AddScaled(alpha, g_, y_);
    AddScaled(alpha, Atg_, Aty_);
  }

  Yall1Form form_;
  const Operator& A_;
  double beta_;
  Vector x_;
  Vector y_;
  Vector Aty_;
  Vector sparse_;
  Vector A_sparse_;
  Vector z_;  // After a step, the dual residue A*y − z.
  Vector g_;  // Minus the paper's gradient.
  Vector Atg_;
};

}  // namespace

MethodPtr MakeDadm(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<Dadm>(instance, setup);
}

}  // namespace pursuit
