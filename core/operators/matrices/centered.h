#ifndef PURSUIT_CORE_OPERATORS_MATRICES_CENTERED_H_
#define PURSUIT_CORE_OPERATORS_MATRICES_CENTERED_H_

#include "core/operators/operator.h"

namespace pursuit {

// A with each column's mean taken from it, which is never formed, so that a sparse A stays sparse.
// With a `direction`, each column loses its part along that instead. A must outlive it.
class CenteredOperator final : public Operator {
 public:
  // `means` saves a product, if the caller knows them.
  explicit CenteredOperator(const Operator& A, Vector direction = {}, Vector means = {});

  // The multiple of the direction that each column loses.
  View means() const { return means_; }

  SparseColumns AsSparse() const override {
    return direction_.empty() ? SparseColumns{A_.AsSparse().lines, means_} : SparseColumns{};
  }
  bool IsMatrix() const override { return A_.IsMatrix(); }
  double Cost() const override { return A_.Cost(); }
  void Columns(std::span<const Position> which, MatrixSpan out) const override;
  void Rows(Index first, MatrixSpan out) const override;
  LineNorms MeasureNorms(View row_scale) const override;

 private:
  void DoApply(View x, Span y) const override;
  void DoAdjoint(View y, Span x) const override;

  const Operator& A_;
  Vector direction_;  // Empty is all 1.
  Vector means_;
  mutable Vector scratch_;
};

// Takes the mean from v, and returns it. A constant v becomes exactly zero.
double Center(Span v);
// The same along a direction, if that is not empty.
double Center(Span v, View direction);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_MATRICES_CENTERED_H_
