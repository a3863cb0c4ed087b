#ifndef PURSUIT_CORE_MODEL_NOISE_H_
#define PURSUIT_CORE_MODEL_NOISE_H_

#include <optional>

#include "core/api/array.h"

namespace pursuit {

// Estimates the standard deviation of white noise in column `column` of an image of this shape,
// from the median size of its finest differences, which edges hardly move. Only pixels where `mask`
// is not zero count, or all if it is absent. Nothing if too few of them are neighbours.
std::optional<double> EstimateNoise(const Array& data, const Shape& shape, Index column,
                                    const Array& mask);

// Whether EstimateNoise gives a value. Allocates nothing.
bool CanEstimateNoise(const Shape& shape, const Array& mask);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_NOISE_H_
