#ifndef PURSUIT_CORE_MODEL_ROW_SCALE_H_
#define PURSUIT_CORE_MODEL_ROW_SCALE_H_

#include "core/model/instance.h"

namespace pursuit {

// What brings the rows of an equality to unit length.
struct RowScale {
  Vector factors;
  // The rows of the first plane that are only rounding, as is their entry of b. To scale one up
  // would make a constraint of noise, so its factor is 0.
  Positions rounding;
};

// A is the instance's operator, or its signal's.
RowScale ScaleOfRows(const Operator& A, const Instance& instance);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_ROW_SCALE_H_
