#ifndef PURSUIT_CORE_OPERATORS_MATRICES_CENTERED_H_
#define PURSUIT_CORE_OPERATORS_MATRICES_CENTERED_H_

#include "core/operators/operator.h"

namespace pursuit {

// A with each column's mean taken from it, which is never formed, so that a sparse A stays sparse.
// A must outlive it.
class CenteredOperator final : public Operator {
 public:
  explicit CenteredOperator(const Operator& A);

  SparseColumns AsSparse() const override { return {A_.AsSparse().lines, means_}; }
  bool IsMatrix() const override { return A_.IsMatrix(); }
  double Cost() const override { return A_.Cost(); }
  void Columns(std::span<const Position> which, MatrixSpan out) const override;
  void Rows(Index first, MatrixSpan out) const override;
  LineNorms MeasureNorms(View row_scale) const override;

 private:
  void DoApply(View x, Span y) const override;
  void DoAdjoint(View y, Span x) const override;

  const Operator& A_;
  Vector means_;
  mutable Vector scratch_;
};

// Takes the mean from v, and returns it. A constant v becomes exactly zero.
double Center(Span v);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_MATRICES_CENTERED_H_
