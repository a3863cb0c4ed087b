// The steps around a soft threshold that the default method takes, each in one pass over memory.

#ifndef PURSUIT_CORE_KERNELS_FUSED_STEPS_H_
#define PURSUIT_CORE_KERNELS_FUSED_STEPS_H_

#include "core/kernels/shrinkage.h"

namespace pursuit {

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

#endif  // PURSUIT_CORE_KERNELS_FUSED_STEPS_H_
