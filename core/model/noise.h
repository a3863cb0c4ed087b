#ifndef PURSUIT_CORE_MODEL_NOISE_H_
#define PURSUIT_CORE_MODEL_NOISE_H_

#include <optional>

#include "core/api/array.h"
#include "core/operators/instruments/broadcast_mask.h"

namespace pursuit {

// Estimates the standard deviation of white noise in column `column` of an image of this shape,
// from the median size of its finest differences, which edges hardly move. Only pixels that `mask`
// marks count, or all if it is absent. Nothing if too few of them are neighbours.
std::optional<double> EstimateNoise(const Array& data, const Shape& shape, Index column,
                                    const BroadcastMask& mask);

// Whether EstimateNoise gives a value. Allocates nothing.
bool CanEstimateNoise(const Shape& shape, const BroadcastMask& mask);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_NOISE_H_
