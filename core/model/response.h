// What a model's loss, sample weights, offset and intercept make of its operator and its rhs.
//
// Squares stay squares, for all their methods: the rows are scaled by the roots of the weights, and
// the intercept is projected out of A and b. Any other loss is a LossFit, and b is its targets less
// the offset. So are weighted squares on a large sparse matrix.

#ifndef PURSUIT_CORE_MODEL_RESPONSE_H_
#define PURSUIT_CORE_MODEL_RESPONSE_H_

#include <vector>

#include "core/functions/fit.h"
#include "core/functions/losses/loss.h"
#include "core/model/layout.h"
#include "core/model/validation.h"

namespace pursuit {

class Response {
 public:
  // Whether the model has any of the four.
  static bool IsNeeded(const ModelSpec& model);

  // For a checked problem, which must outlive it. May put another operator in `built`.
  Response(const Problem& problem, const ProblemInfo& info, BuiltOperator& built);

  bool is_squares() const { return loss_ == nullptr; }
  double total_weight() const;

  // The b of the problem with these columns.
  Vector Data(const ColumnRange& range) const;
  // Its fit, unless that is squares.
  FitPtr MakeFit(const ColumnRange& range, double mu) const;

  // The caller's intercept, from the one that the fit found. The signal times `unit` is the
  // caller's, times the operator's scale.
  double Intercept(Index column, double found, View signal, double unit) const;

  // See Cancellation and Instance::rounding.
  Vector LengthsOfMeans() const;
  double Rounding(const ColumnRange& range) const;

  // Takes the instance's y to the caller's.
  void RestoreDual(Span y) const;
  // The caller's y is the instance's times these, on each plane. Empty is all 1.
  View dual_factors() const { return root_; }

 private:
  // The measurements as the loss takes them, and 0 where they have no weight.
  Vector Measurements(const ColumnRange& range) const;
  // Their targets less the offset.
  Vector Targets(const ColumnRange& range) const;
  // Takes their means from the columns that are mostly mean, and for squares from all.
  void CentreColumns(BuiltOperator& built);
  // A copy of A with these columns centred, or with all of them if it is dense. Records their
  // means.
  OperatorPtr SubtractMeans(const Operator& A, Positions which);

  const Problem& problem_;
  const Index m_;
  const Positions order_;  // Of the measurements.
  LossPtr loss_;
  std::optional<double> positive_label_;
  Vector weights_;
  Vector root_;
  // With an intercept: what was taken from each column of the operator, and of b.
  Vector means_;
  std::vector<double> centres_;
  // What the new operator refers to.
  std::vector<OperatorPtr> parts_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_RESPONSE_H_
