// Makes a method's duals meet the constraint A*y = Σ Kⱼ*pⱼ + q of an instance that is not
// separable. All of it is homogeneous, so the certificate then scales them together into the
// domains of the conjugates.
//
// y is first made orthogonal to the free part. The rest of the defect goes to the pⱼ by least
// squares, whose matrix Σ Kⱼ*Kⱼ the cosine basis inverts. Where weights of zero pin some of a
// transform's pⱼ, or the free part is large, y and the pⱼ move together instead.

#ifndef PURSUIT_CORE_MODEL_DUAL_REPAIR_H_
#define PURSUIT_CORE_MODEL_DUAL_REPAIR_H_

#include "core/linalg/conjugate_gradients.h"
#include "core/model/free_part_matcher.h"
#include "core/operators/poisson.h"

namespace pursuit {

class DualRepair {
 public:
  DualRepair(const Instance& instance, const FreePart& free);

  // Whether a repair takes only a transform and a product. If not, it takes conjugate gradients.
  bool is_direct() const { return direct_; }

  struct Defect {
    // The length of A*y − Σ Kⱼ*pⱼ − q, before and after. The second includes what rounding may
    // hide.
    double before = 0;
    double after = 0;
    // What rounding along the free part and in the bounds' term may hide of the dual objective.
    double charge = 0;
  };

  // Changes y and the fields, which are all present, as little as it can. x tells where the bounds
  // are active. Without `thorough`, it only starts a repair that is not direct, and reports no
  // defect after it.
  Defect Repair(View x, Span y, Fields& fields, bool thorough);

  // The q that goes best with y and the priors' fields, for an answer that came without it.
  void InferMultiplier(View y, Fields& fields);

  // An x whose priors add up to `penalty` is at most this far from the free part.
  double Radius(View x, double penalty) const;

 private:
  // Where every prior acts on the entries of x, those of weight 0 are all that is free.
  void FindFreeEntries();
  // One attempt, from the q that the fields hold.
  Defect RepairOnce(View x, Span y, Fields& fields, bool thorough);
  // Leaves in defect_ what the fields lack of z_, and returns its length.
  double FindDefect(const Fields& fields);
  // The same without the free entries, where it is only rounding.
  double FindUnmatchedDefect(const Fields& fields);
  // Moves the defect into q where the bounds take it: for free, or with `anywhere` at any cost.
  void Absorb(View x, Span q, bool anywhere);
  // Weighs prior j's coefficients by how freely its dual may move.
  void Weigh(std::size_t j, Span coefficients) const;
  // Adds Kⱼ·potential, so weighed, to each prior's field.
  void Spread(View potential, Fields& fields);
  // Each removes defect_ by least squares: the first moves the priors' fields, and the second y
  // too.
  void SolveDirectly(Fields& fields);
  void SolveJointly(Span y, Fields& fields, bool thorough);
  // Defect::after for a single prior on the entries of x, from the dual norm of defect_, to which
  // it first adds each column's rounding.
  double DefectByColumns(View y);
  // Defect::charge, given the uncertainty that the matcher left.
  double RoundingCharge(View x, View y, const Fields& fields, double uncertainty) const;

  const Instance& instance_;
  const FreePart& free_;
  FreePartMatcher matcher_;
  // A prior takes its share of a correction by the square of its mean weight.
  std::vector<double> mobility_;
  Metric metric_;        // Σ mobility·K*K.
  Metric least_metric_;  // The same with the least weights above 0.
  double least_weight_ = HUGE_VAL;
  bool has_zero_weights_ = false;
  Vector inverse_shares_;  // From FindFreeEntries: 1 over the mobility of each entry.
  bool direct_;
  double gain_;  // ‖A*y‖/‖y‖ for a typical y.
  std::optional<PoissonSolver> poisson_;
  ConjugateGradients solver_;
  Vector z_;  // A*y.
  Vector defect_;
  Vector scratch_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_DUAL_REPAIR_H_
