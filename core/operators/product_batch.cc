#include "core/operators/product_batch.h"

#include "core/kernels/arithmetic.h"

namespace pursuit {

void ProductBatch::Run() {
  const Index count = std::ssize(waiting_);
  if (count == 0) return;
  const auto multiply = [&](View in, Span out) {
    if (transpose_ == Transpose::kNo) return A_.Apply(in, out);
    A_.Adjoint(in, out);
  };
  if (count == 1) {
    multiply(waiting_.front().first, waiting_.front().second);
  } else {
    const Index in_size = std::ssize(waiting_.front().first);
    const Index out_size = std::ssize(waiting_.front().second);
    const Span stack = Scratch(stack_, count * (in_size + out_size));
    const Span in = stack.first(count * in_size);
    const Span out = stack.last(count * out_size);
    for (Index k = 0; k < count; ++k) Copy(waiting_[k].first, Part(in, k, in_size));
    multiply(in, out);
    for (Index k = 0; k < count; ++k) Copy(Part(out, k, out_size), waiting_[k].second);
  }
  waiting_.clear();
}

}  // namespace pursuit
