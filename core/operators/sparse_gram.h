#ifndef PURSUIT_CORE_OPERATORS_SPARSE_GRAM_H_
#define PURSUIT_CORE_OPERATORS_SPARSE_GRAM_H_

#include "core/kernels/archive.h"
#include "core/operators/operator.h"

namespace pursuit {

// The products of some columns of an operator that offers ColumnEntries, where they are not zero.
class SparseGram {
 public:
  // `capacity` bounds the entries of the columns and their products together.
  SparseGram(const Operator& A, Index capacity);

  // Makes sure that `wanted` are held. Others are dropped once they are many. Returns false if they
  // do not fit, or if it was interrupted.
  bool Hold(const Positions& wanted);

  // A held column's products with all that are held, its own first.
  const SparseVector& products(Position j) const { return products_[j]; }

  // Which columns it holds, and in what order.
  void Keep(Archive& archive);

 private:
  void KeepOnly(const Positions& wanted);
  void Append(Position j);

  const Operator& A_;
  Index capacity_;
  Index entries_ = 0;
  Positions held_;
  List<SparseVector> rows_;  // Of the held columns.
  List<SparseVector> products_;
  SparseVector column_;
  Vector sums_;  // Zero between calls.
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_SPARSE_GRAM_H_
