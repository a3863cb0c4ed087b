#ifndef PURSUIT_CORE_SOLVERS_PUBLISHED_ACCELERATED_GRADIENT_H_
#define PURSUIT_CORE_SOLVERS_PUBLISHED_ACCELERATED_GRADIENT_H_

#include "core/solvers/published/first_order.h"

namespace pursuit {

// Proximal gradient steps with momentum and backtracking on λ·penalty(x) + ‖target − Ax‖₂²/2: (44)
// to (47) of Yang, Ganesh, Zhou, Sastry and Ma, "A Review of Fast ℓ1-Minimization Algorithms for
// Robust Face Recognition". They are all of `fista`, and the inner loop of `palm`.
//
// The momentum is dropped whenever it points uphill. Without that x circles the answer, and a small
// gap takes many times longer to prove.
class AcceleratedGradient {
 public:
  // The target is b at first.
  AcceleratedGradient(const Instance& instance, View start);

  const FitPoint& point() const { return now_; }

  // Also drops the momentum.
  void SetTarget(View target);

  // Returns √L times the distance from the extrapolated point, which is 0 only at the minimum.
  double Step(double lambda);

  void Keep(Archive& archive) { archive(target_, now_, before_, lipschitz_, t_, momentum_); }

 private:
  const Operator& A_;
  const Penalty& penalty_;
  Vector target_;
  FitPoint now_;
  FitPoint before_;
  Vector from_;  // The extrapolated point.
  Vector A_from_;
  double lipschitz_;
  double t_ = 1;
  double momentum_ = 0;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_PUBLISHED_ACCELERATED_GRADIENT_H_
