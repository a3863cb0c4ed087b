// Soft thresholding of real and complex vectors, and the passes that are fused with it.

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

// One Douglas-Rachford update, with x = SoftThreshold(u, t):
//   d = x − u + t·q,   u ← pull·anchor + (1 − pull)·(u + relaxation·d),
// and then q ← 2·SoftThreshold(u, t) − u for the new u.
struct SplittingUpdate {
  double t = 1;
  double relaxation = 1;
  double pull = 0;  // At 0 the anchor is not read.
};

// Does all of that in one pass over memory. Returns ‖d‖₂².
double AdvanceSplitting(const EntryNorm& norm, const SplittingUpdate& update, View anchor, Span u,
                        Span q);

// How far the two parts of u = x + t·z are from those of the anchor: ‖Δx‖₂² and ‖t·Δz‖₂².
struct SplitDistances {
  double primal = 0;
  double dual = 0;
};
SplitDistances MeasureSplitting(const EntryNorm& norm, double t, View anchor, View u);

// With u = x + t·z: u ← x + next·z, anchor ← u and q ← 2x − u, in one pass.
void RestartSplitting(const EntryNorm& norm, double t, double next, Span anchor, Span u, Span q);

// The two passes of message passing, for a norm without weights. The first does u += t·q.
struct Exceedances {
  // The trace of SoftThreshold's derivative at u, with the threshold t.
  double trace = 0;
  // The number of entries of u beyond the threshold `high`.
  double count = 0;
};
Exceedances AddAndCount(const EntryNorm& norm, double t, double high, View q, Span u);

// u ← (SoftThreshold(u, t) − slope·u)/(1 − slope), and q ← u.
void ShrinkWithoutSlope(const EntryNorm& norm, double t, double slope, Span u, Span q);

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_SHRINKAGE_H_
