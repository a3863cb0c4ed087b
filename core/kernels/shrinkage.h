// The ℓ1 norm of real and complex vectors, its dual, and soft thresholding.

#ifndef PURSUIT_CORE_KERNELS_SHRINKAGE_H_
#define PURSUIT_CORE_KERNELS_SHRINKAGE_H_

#include "core/kernels/vector.h"

namespace pursuit {

// Describes the norm Σ wᵢ|xᵢ|. With `nonneg` it is infinite unless x is real and nonnegative.
struct EntryNorm {
  Index entries = 0;
  bool is_complex = false;
  bool nonneg = false;
  View weights;  // Empty for all 1.
};

// Σ wᵢ|xᵢ|.
double WeightedSum(const EntryNorm& norm, View x);

// The largest |zᵢ|/wᵢ, or with `nonneg` Re zᵢ/wᵢ, over the positive weights. At least 0.
double WeightedMax(const EntryNorm& norm, View z);

// x = the proximal point of t·norm at u. `x` may be `u`.
void SoftThreshold(const EntryNorm& norm, View u, double t, Span x);

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_SHRINKAGE_H_
