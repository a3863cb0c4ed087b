#ifndef PURSUIT_CORE_SOLVERS_LOSSES_QUADRATIC_MODEL_H_
#define PURSUIT_CORE_SOLVERS_LOSSES_QUADRATIC_MODEL_H_

#include "core/functions/losses/loss.h"
#include "core/solvers/lasso/restricted_lasso.h"
#include "core/solvers/losses/held_columns.h"

namespace pursuit {

// Some groups of an operator's columns. Under a plain ℓ1 norm each has one.
struct ColumnSet {
  Index groups() const { return std::ssize(terms); }

  Positions columns;
  Positions group_of;  // For each of those: its place in `terms`.
  std::vector<Coordinate> terms;
  // For each column, or empty. Only groups of one may have them.
  std::vector<Loss::Range> bounds;
};

// A smooth fit as weighted squares on a set of columns, with any intercept eliminated. The slope is
// always the true one, but the weights may be those of an earlier point, whose Gram matrix then
// serves again. So a model outlasts its solve, and goes on along a path.
class QuadraticModel {
 public:
  QuadraticModel(const Operator& A, Index capacity, bool intercept);

  // Returns false if there is no room for the set. Vectors below follow its columns.
  [[nodiscard]] bool Hold(const ColumnSet& set);

  void Correlate(View y, Span c);
  void Sum(View x, Span out);

  // Takes these curvatures as its weights, from the next step on.
  void Refresh(View curvatures);
  // How far they are from its weights, as a share of them. Infinite if a step cannot do with that.
  double Drift(View curvatures) const;
  // Whether new weights would pay, if the old ones cut the error by `rate` in each step, and it has
  // to fall by the factor `distance`. Is to be asked before each step.
  bool ShouldRefresh(double rate, double distance);
  // The columns' means under the weights of the last step.
  Vector Means() const;

  // Moves x to the minimum of the model and the penalty, to `accuracy`, and returns the move of the
  // intercept. y is the fit's slope at x, and c its correlations. Empty if that failed.
  std::optional<double> Minimise(const ColumnSet& set, View y, View c, double accuracy,
                                 Index memory_budget, Span x);

  // Its columns and weights. The Gram matrix is made again when it is next used.
  void Keep(Archive& archive);

 private:
  void FindSlots();
  void FindMeans();
  void ExtendGram();
  void MinimiseOnGram(const ColumnSet& set, View c, double accuracy, Span x);
  bool MinimiseAsLasso(const ColumnSet& set, View y, View c, double accuracy, Index memory_budget,
                       Span x);

  const Index m_;
  const Index capacity_;
  const bool sparse_;
  const bool intercept_;
  std::unique_ptr<HeldColumns> held_;
  Positions columns_;
  Positions slots_;  // Of those.
  bool uses_gram_ = true;
  RowWeights rows_;
  int age_ = 0;  // The steps that those have served.
  Matrix gram_;
  Index gram_size_ = 0;  // The slots that it has.
  GramSolver solver_;
  Vector by_slot_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_LOSSES_QUADRATIC_MODEL_H_
