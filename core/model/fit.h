#ifndef PURSUIT_CORE_MODEL_FIT_H_
#define PURSUIT_CORE_MODEL_FIT_H_

#include "core/model/norm.h"

namespace pursuit {

enum class FitKind {
  kBall,          // ‖r‖₂ ≤ δ. At δ = 0, the equality of basis pursuit.
  kQuadratic,     // ‖r‖₂²/2μ.
  kAbsolute,      // ‖r‖₁/ν.
  kAbsoluteBall,  // ‖r‖₁ ≤ δ.
};

// The term in the residual r = b − Ax. At the optimum y is its subgradient there.
class Fit final : public Term {
 public:
  // `absolute` is what the two ℓ1 kinds mean by ‖r‖₁.
  Fit(FitKind kind, double parameter, Norm absolute);

  FitKind kind() const { return kind_; }
  double parameter() const { return parameter_; }
  const Norm& absolute() const { return absolute_; }
  bool is_constraint() const { return kind_ == FitKind::kBall || kind_ == FitKind::kAbsoluteBall; }
  bool is_equality() const { return is_constraint() && parameter_ == 0; }

  // 0 for a constraint.
  double Value(View r) const;
  // How far r breaks a constraint, relative to its bound or, where that is tiny, to b.
  double Violation(View r, View b) const;

  // y must be scaled until this is at most 1.
  double Reach(View y) const;
  // The conjugate function at scale·y, for a y within reach.
  double DualCost(View y, double scale) const;

  // The y that fits the residual r, for the kinds that are not constraints.
  void Subgradient(View r, Span y) const;

  // The dual side of the proximal map: v ← (v − Prox(v, t))/t. `scratch` is as long as v.
  void DualProx(Span v, double t, Span scratch) const;
  // Whether the fit depends only on ‖r‖₂. DualProx then multiplies a v of this length by a factor.
  bool is_round() const {
    return is_equality() || kind_ == FitKind::kQuadratic || kind_ == FitKind::kBall;
  }
  double DualFactor(double length, double t) const;

  void Prox(View u, double t, Span r) const override;
  ProxJacobian Linearize(View u, double t) const override;

 private:
  FitKind kind_;
  double parameter_;
  Norm absolute_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_FIT_H_
