#ifndef PURSUIT_CORE_SOLVERS_PUBLISHED_YALL1_FORM_H_
#define PURSUIT_CORE_SOLVERS_PUBLISHED_YALL1_FORM_H_

#include "core/driver/method.h"

namespace pursuit {

// An instance as Yang and Zhang pose it in "Alternating Direction Algorithms for ℓ1-Problems in
// Compressive Sensing". bp, bpdn and the lasso stay as they are. By their section 3, l1l1 is basis
// pursuit in x̂ = (νx, r), with Â = [A νI]/√(1 + ν²) and b̂ = νb/√(1 + ν²).
class Yall1Form {
 public:
  explicit Yall1Form(const Instance& instance);

  const Operator& A() const { return augmented_ ? *augmented_ : instance_.A; }
  View b() const { return b_; }
  const Fit& fit() const { return *fit_; }

  // ‖b‖₁/m, which both methods take their penalty β from.
  double MeanMeasurement() const;

  // The proximal map of t times the norm. `x` may be `u`.
  void Shrink(View u, double t, Span x) const;

  // The starting point in this form's variables: zero unless the caller gave one.
  Vector StartX(const MethodSetup& setup) const;
  Vector StartY(const MethodSetup& setup) const;

  // An iterate in this form's variables, in the instance's. It has Ax and Aty.
  Iterate Restore(const Iterate& iterate);

 private:
  const Instance& instance_;
  double nu_;
  double root_;  // √(1 + ν²).
  OperatorPtr augmented_;
  Vector b_;
  FitPtr fit_;
  Vector x_;
  Vector y_;
  Vector Ax_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_PUBLISHED_YALL1_FORM_H_
