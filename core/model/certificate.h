// Judges an iterate. Nothing else may call an answer solved.
//
// For any y that meets the dual constraints, weak duality gives
//   penalty(x) + fit(b − Ax) ≥ b·y − fit*(y) − penalty*(A*y)   for every x,
// so the distance between the two sides bounds how far x is from optimal.

#ifndef PURSUIT_CORE_MODEL_CERTIFICATE_H_
#define PURSUIT_CORE_MODEL_CERTIFICATE_H_

#include <optional>

#include "core/model/field_repair.h"
#include "core/model/instance.h"

namespace pursuit {

// In the instance's units.
struct Measurement {
  bool Within(double tolerance) const { return gap <= tolerance && violation <= tolerance; }
  bool IsFinite() const;

  double objective = 0;
  double lower_bound = 0;
  double gap = 0;
  double violation = 0;
  double primal_residual = 0;
  double dual_residual = 0;
  // Yang and Zhang's Res, (2.32): the largest of the two residuals and of the gap between the
  // iterates as they are, feasible or not.
  double residue = 0;
  // The part of the gap that comes from scaling y into the dual constraints. Set by Estimate.
  double scaling_loss = 0;
};

struct Proof {
  Measurement measurement;
  // Feasible, and gives the measurement's lower bound as it stands.
  Vector y;
  // If the instance has a field: the p that goes with y.
  Vector field;
  // y is this many times the iterate's. 0 if it is no multiple of that.
  double multiple = 0;
};

class Certificate {
 public:
  explicit Certificate(const Instance& instance);

  // Quick. Trusts the iterate's own products, and only estimates what zero weights cost.
  Measurement Estimate(const Iterate& iterate);

  // Rests on nothing but x, y, the field and the instance.
  Proof Prove(const Iterate& iterate);

  // Of the constraint on the residual r. On a matrix, an equality must also hold with the rows
  // scaled to unit length, or a short row could be ignored.
  double ResidualViolation(View r);

 private:
  struct Bound {
    double value;
    double scale;
  };

  Proof ProveWithField(FieldRepair& repair, const Iterate& iterate);
  // Fills in what depends on x alone, and leaves b − Ax in residual_.
  Measurement MeasurePrimal(View x, View Ax, bool strict = false);
  // With `strict`: lengthens residual_ by what rounding may have hidden, if Ax's terms cancel.
  void AddRounding(View x);
  // The residuals and the residue, for a y that has not been repaired.
  void MeasureResiduals(const Iterate& iterate, View z, Measurement& measurement);
  // The best bound that a multiple of y gives, for z = A*y or the repaired field.
  Bound BoundFrom(View y, View z) const;
  double ScalingLoss(View y, const Bound& bound, const Measurement& measurement) const;
  void SetGap(double lower_bound, Measurement& measurement) const;
  View AdjointOf(View y);
  // z = A*y, moved outwards by what rounding may have hidden. That matters for a y so long that the
  // terms of the product cancel, as when it drifts along the null space of A*.
  View WithRounding(View y, View z);

  const Instance& instance_;
  double data_;  // ‖b‖₂.
  Vector residual_;
  Vector scratch_;
  Vector z_;
  Vector excess_;
  std::optional<FieldRepair> repair_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_CERTIFICATE_H_
