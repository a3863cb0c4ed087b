#ifndef PURSUIT_CORE_OPERATORS_PRODUCT_BATCH_H_
#define PURSUIT_CORE_OPERATORS_PRODUCT_BATCH_H_

#include <utility>
#include <vector>

#include "core/operators/operator.h"

namespace pursuit {

// Collects vectors that lie apart, and takes their products with A or with A* as one matrix
// product.
class ProductBatch {
 public:
  ProductBatch(const Operator& A, Transpose transpose) : A_(A), transpose_(transpose) {}

  // Both must last until Run.
  void Add(View in, Span out) { waiting_.emplace_back(in, out); }

  void Run();

 private:
  const Operator& A_;
  Transpose transpose_;
  std::vector<std::pair<View, Span>> waiting_;
  Vector stack_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_PRODUCT_BATCH_H_
