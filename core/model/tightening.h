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

// If the loss is somewhat more than allowed, moves the priors' fields until it is not, or that
// looks out of reach. Σ Kⱼ*pⱼ changes only by rounding. Returns whether it moved them. No weight
// may be zero.
bool TightenFields(const Instance& instance, const ScalingCost& cost, Fields& fields);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_TIGHTENING_H_
