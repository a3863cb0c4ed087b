#include "core/functions/penalty.h"

#include "core/kernels/arithmetic.h"

namespace pursuit {

Bounds Penalty::FreeEntries() const {
  Bounds bounds(norm_.size());
  norm_.ForEachCoordinate([&](Index i, Index group, bool live) {
    if (live && norm_.weight(group) == 0) bounds.Release(i, norm_.layout().nonneg);
  });
  return bounds;
}

double Penalty::Violation(View x) const {
  const std::optional<double> bound = radius();
  return bound ? std::max(0.0, (norm_.Value(x) - *bound) / *bound) : 0;
}

PenaltyPtr Penalty::Rescaled(View group_scale) const {
  Vector weights(group_scale);
  if (!norm_.weights().empty()) Multiply(weights, norm_.weights(), weights);
  return Reweighted(std::move(weights), group_scale);
}

}  // namespace pursuit
