#ifndef PURSUIT_CORE_MODEL_INSTANCE_H_
#define PURSUIT_CORE_MODEL_INSTANCE_H_

#include <optional>

#include "core/api/problem.h"
#include "core/model/fit.h"
#include "core/model/penalty.h"
#include "core/model/structure.h"
#include "core/operators/operator.h"

namespace pursuit {

// The powers of two that turn an instance's figures into the caller's.
struct Units {
  double x = 1;
  double y = 1;
  double objective = 1;
  double parameter = 1;
  double field = 1;
};

// One problem as every method sees it: minimise penalty(x) + fit(b − Ax) over real vectors.
//
//   model     penalty           fit
//   bp        norm              kBall, δ = 0
//   bpdn      norm              kBall
//   lasso     norm              kQuadratic
//   l1l1      norm              kAbsolute
//   bp-l1     norm              kAbsoluteBall
//   l1-ball   norm ≤ radius     kQuadratic, μ = 1
//
// With a basis, x is the coefficients and A includes the synthesis. b's largest entry is near 1.
// Where the structure has a field, only the methods that list kDualField can solve the instance.
struct Instance {
  ModelKind model;
  const Operator& A;
  Vector b;
  Penalty penalty;
  Fit fit;
  Units units;
  // Null for an instance that was made from another.
  const Structure* structure = nullptr;

  bool has_field() const { return structure != nullptr && structure->has_field(); }

  // The number of measurements, with a complex one counted once.
  double measurements() const { return static_cast<double>(fit.absolute().groups()); }
};

// A method's present answer. The views last until its next step.
struct Iterate {
  // Meets `nonneg`, and is exactly zero where the method found a zero.
  View x;
  // Need not be feasible: the certificate scales it.
  View y;
  // Optional. A method that has them makes a measurement free of products.
  View Ax;
  View Aty;
  // Those two are plain products of this x and y, and not recurrences, so a proof may rest on them.
  bool exact = false;
  // ‖A*y − z‖₂ for the method's own slack z. By default z is the nearest feasible point.
  std::optional<double> dual_residual;
  // What the rule on the change of x watches, if that is not `x`.
  View tracked;
  // If the instance has a field: the penalty's dual p. Need not be feasible. Empty is zero.
  View field;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_INSTANCE_H_
