#ifndef PURSUIT_CORE_OPERATORS_RECORDED_PRODUCT_H_
#define PURSUIT_CORE_OPERATORS_RECORDED_PRODUCT_H_

#include "core/operators/product_batch.h"

namespace pursuit {

// A*y with the y that it was taken of. Only the operator can fill it, so a proof may rest on a
// product that a method has already paid for without trusting the method.
class RecordedAdjoint {
 public:
  explicit RecordedAdjoint(const Operator& A) : A_(A) {}

  void Take(View y) { TakeAll({{{this, y}}}); }
  // As one matrix product, for records of one operator.
  static void TakeAll(std::span<const std::pair<RecordedAdjoint*, View>> all) {
    ProductBatch batch(all.front().first->A_, Transpose::kYes);
    for (const auto& [record, y] : all) {
      record->y_ = Vector(y);
      batch.Add(y, Scratch(record->product_, record->A_.cols()));
    }
    batch.Run();
  }

  // The last product, or empty.
  View product() const { return product_; }
  // The same if it is of this operator and this y, and otherwise empty.
  View Of(const Operator& A, View y) const {
    return &A == &A_ && std::ranges::equal(y, y_) ? View(product_) : View();
  }

 private:
  const Operator& A_;
  Vector y_;
  Vector product_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_RECORDED_PRODUCT_H_
