// A repair leaves a few entries of the dual fields outside their balls, and the bound pays for the
// worst of them on all. Tightening spreads that excess over the entries that have room. It takes no
// product with A, and often ends a solve in half the iterations.

#ifndef PURSUIT_CORE_MODEL_TIGHTENING_H_
#define PURSUIT_CORE_MODEL_TIGHTENING_H_

#include "core/model/instance.h"

namespace pursuit {

struct ScalingCost {
  double scale;  // That brings the duals within their balls.
  // What that takes from the bound, and the most that it may take for a proof.
  double loss;
  double allowed;
};

// Whether the loss is somewhat more than allowed, and the fields have the freedom to cut it.
bool IsWorthTightening(const Instance& instance, const ScalingCost& cost);

// Moves the priors' fields until the loss is allowed, or that looks out of reach. Σ Kⱼ*pⱼ changes
// only by rounding. No weight may be zero.
void TightenFields(const Instance& instance, const ScalingCost& cost, Fields& fields);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_TIGHTENING_H_
