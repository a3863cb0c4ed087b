// The dual constraints of a prior whose proof needs a field, and how a method's guess is made to
// meet them.
//
//   analysis K                A*y = K*p,      with p within the penalty's dual ball
//   analysis K and nonneg     Re A*y ≤ K*p,   the same
//   synthesis S and nonneg    Re A*y ≤ q,     with S*q within the ball; p stands for S*q
//
// The repair makes the linear part hold to rounding. All of it is homogeneous, so the certificate
// then scales y and p together into the ball.

#ifndef PURSUIT_CORE_MODEL_FIELD_REPAIR_H_
#define PURSUIT_CORE_MODEL_FIELD_REPAIR_H_

#include <optional>

#include "core/model/structure.h"
#include "core/operators/poisson.h"

namespace pursuit {

class FieldRepair {
 public:
  explicit FieldRepair(const Structure& structure);

  // What the penalty is taken of. Valid until the next call.
  View Coefficients(View x);

  // Changes y and p as little as it can, and returns how far they were from the constraint. If it
  // cannot meet the constraint it sets both to zero, which do.
  double Repair(Span y, Span p);

 private:
  // Leaves in defect_ what K*p lacks of z_, and returns its length.
  double FindDefect(View p);
  // K*p sums to zero, so A*y must too, or with `nonneg` to at most zero.
  void ProjectOffConstants(Span y);
  // Replaces defect_ by the potential whose gradient makes it good.
  void SolvePoisson(PoissonSolver& poisson);

  const Structure& structure_;
  Vector z_;  // sensing*·y.
  Vector defect_;
  Vector slack_;
  Vector coefficients_;
  // For the gradient: A times the images that are 1 on all real planes, and on all imaginary ones.
  // Empty where A does not see them.
  std::vector<Vector> constants_;
  std::optional<PoissonSolver> poisson_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_FIELD_REPAIR_H_
