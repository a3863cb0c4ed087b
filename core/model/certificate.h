// Judges an iterate. Nothing else may call an answer solved.
//
// For any y, pⱼ and q with A*y = Σ Kⱼ*pⱼ + q, weak duality gives
//   fit(b − Ax) + Σ fⱼ(Kⱼx) ≥ b·y − fit*(y) − Σ fⱼ*(pⱼ) − bounds*(q)   for every x in the bounds,
// so the distance between the two sides bounds how far x is from optimal. The certificate repairs
// a method's duals until they meet that constraint, scales them into the domains of the conjugates,
// and charges the bound for whatever rounding could hide. docs/problems.md defines the figures.

#ifndef PURSUIT_CORE_MODEL_CERTIFICATE_H_
#define PURSUIT_CORE_MODEL_CERTIFICATE_H_

#include <optional>

#include "core/model/dual_repair.h"
#include "core/model/primal.h"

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
  // The part of the gap that comes from scaling y into the dual constraints.
  double scaling_loss = 0;
  // The part of the gap or the violation that is only a charge for rounding.
  double rounding = 0;
  // The one that the objective is for, if the fit has one.
  double intercept = 0;
};

struct Proof {
  Measurement measurement;
  // Feasible, and gives the measurement's lower bound as it stands.
  Vector y;
  // Unless the instance is separable: the duals that go with y.
  Fields fields;
  // y is this many times the iterate's. 0 if it is no multiple of that.
  double multiple = 0;
  // The column that rounding was charged the most for, or −1.
  Index column = -1;
};

class Certificate {
 public:
  // The tolerance only guides the search for a good bound.
  Certificate(const Instance& instance, double tolerance);

  // Quick. Trusts the iterate's own products, and only estimates what a repair costs.
  Measurement Estimate(const Iterate& iterate);
  // Whether to call Prove in place of Estimate: an estimate with this y would cost as much as a
  // proof, or could not be trusted.
  bool NeedsProof(View y);

  // Rests on nothing but x, y, the fields and the instance.
  Proof Prove(const Iterate& iterate);

  double ResidualViolation(View x, View r) { return primal_.ResidualViolation(x, r); }
  // Of a coordinate of x, whatever its plane.
  Index ColumnNumber(Index i) const { return i % (instance_.A.cols() / instance_.planes()); }
  // The largest of the priors' weights over the least that is not 0.
  double WeightRange() const;
  const FreePart& free_part() const { return free_; }
  const RowScale& row_scale() const { return primal_.row_scale(); }

 private:
  struct Bound {
    double value = 0;
    double scale = 0;
    double cost = 0;  // What is taken from scale·b·y to give the value.
  };

  // The best bound that a multiple of the duals gives, if the gain b·y is uncertain by `charge`.
  Bound BoundFrom(View y, const FieldViews& duals, double charge) const;
  // The residuals and the residue, for a y that has not been repaired.
  Measurement Describe(const PrimalFigures& primal, const Iterate& iterate,
                       const FieldViews& duals);
  void SetGap(const PrimalFigures& primal, View y, const Bound& bound,
              Measurement& measurement) const;
  // Scales the proof's duals to give the best bound, less what rounding in b·y may hide.
  void Conclude(const PrimalFigures& primal, const FieldViews& duals, double charge, Proof& proof);
  // The dual objective of the fit and the bounds, for duals as they are.
  double Unscaled(View y, const FieldViews& duals) const;
  // Sets y to zero on the rows that are only rounding. Returns whether there are any.
  bool IgnoreRoundingRows(Span y) const;

  // For an instance that is not separable. `thorough` is as for DualRepair::Repair.
  Proof ProveWithFields(const Iterate& iterate, bool thorough);
  // Makes the proof's y and fields, which are copies of the iterate's, meet the dual constraint.
  DualRepair::Defect RepairDuals(const PrimalFigures& primal, const Iterate& iterate, bool thorough,
                                 Proof& proof);
  // Tightens the fields if that may close the gap. Returns whether it did.
  bool TightenIfNear(const PrimalFigures& primal, Proof& proof);

  // From `start`, with y made orthogonal to the `negligible` columns too. z is A*y, or empty.
  Proof ProveSeparable(const PrimalFigures& primal, const Iterate& iterate,
                       const Measurement& start, View z, Positions negligible);
  // Makes y orthogonal to `columns` and to the free ones. With `nonneg`, it need only point away
  // from a free column that x does not use. Leaves in `columns` those that y is orthogonal to, and
  // returns their span, or null if there are none or too many.
  std::shared_ptr<const ColumnSpan> Orthogonalize(View x, Positions& columns, Span y);
  // The columns that are so long beside their weights that A*y is unsure there, and whose part of
  // the penalty is too small to matter. A proof may take their weights as 0.
  Positions NegligibleColumns(View x, View y, double objective);
  // Puts z = A*y in z_, moved outwards by what rounding may have hidden, if that could matter. It
  // does for a y so long that the terms of the product cancel, as when it drifts along the null
  // space of A*. y is taken to be exactly orthogonal to `span`, if there is one.
  bool AddRounding(View y, View z, const ColumnSpan* span);
  // Applies AddRounding to z = A*y for the proof's y, and records in the proof what that costs the
  // bound. `span` is that of the columns `spanned`, or null. Returns the z to prove with.
  View ChargeForAdjoint(const PrimalFigures& primal, View x, View z, const ColumnSpan* span,
                        const Positions& spanned, Proof& proof);
  // At least the rounding in any entry of A*y, over its weight.
  double Uncertainty(View y);
  // The column to blame for rounding. With `in_product` it has the largest term in Ax, and
  // otherwise it is the longest beside its weight.
  Index Culprit(View x, bool in_product) const;
  // A*y, in z_.
  View Correlations(View y);

  const Instance& instance_;
  const double tolerance_;
  const double data_;  // ‖b‖₂.
  FreePart free_;
  PrimalJudge primal_;
  std::optional<DualRepair> repair_;
  // The largest and the least of the columns' lengths over their weights, once they are needed.
  double longest_ = -1;
  double shortest_ = HUGE_VAL;
  Vector scratch_;
  Vector z_;
  Vector excess_;
  FieldViews single_;  // Kept, so that an estimate allocates nothing.
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_CERTIFICATE_H_
