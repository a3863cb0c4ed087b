#ifndef PURSUIT_CORE_OPERATORS_INSTRUMENTS_BROADCAST_MASK_H_
#define PURSUIT_CORE_OPERATORS_INSTRUMENTS_BROADCAST_MASK_H_

#include "core/kernels/grid.h"

namespace pursuit {

// Marks entries of an array by the values of a real mask, whose sides of 1 are broadcast. A
// default-constructed one is absent.
class BroadcastMask {
 public:
  BroadcastMask() = default;
  // `shape` has as many axes as the mask.
  BroadcastMask(Array mask, Shape shape) : mask_(std::move(mask)), shape_(std::move(shape)) {
    for (const Index length : shape_) size_ *= length;
  }

  bool present() const { return mask_.present(); }
  Index size() const { return size_; }

  // The entries that are marked.
  Index Count() const {
    return (mask_.size() - std::ranges::count(mask_.values, 0.0)) * (size_ / mask_.size());
  }

  bool operator[](Index entry) const {
    if (mask_.size() == size_) return mask_.values[entry] != 0;
    Index source = 0;
    for (Index a = std::ssize(shape_) - 1, stride = 1; a >= 0; --a) {
      source += entry % shape_[a] % mask_.shape[a] * stride;
      stride *= mask_.shape[a];
      entry /= shape_[a];
    }
    return mask_.values[source] != 0;
  }

 private:
  Array mask_;
  Shape shape_;
  Index size_ = 1;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_INSTRUMENTS_BROADCAST_MASK_H_
