#ifndef PURSUIT_CORE_LINALG_LINE_SEARCH_H_
#define PURSUIT_CORE_LINALG_LINE_SEARCH_H_

#include "absl/functional/function_ref.h"

namespace pursuit {

// A line search on a convex function, given its slope at any step and `first`, the slope at 0. It
// returns a step at which the slope's size is at most `noise` or 1% of the first, or failing that
// the longest step that it found to descend. It tries 1 first, and returns 0 unless first < 0.
double FindFlatStep(double first, double noise, absl::FunctionRef<double(double)> slope);

}  // namespace pursuit

#endif  // PURSUIT_CORE_LINALG_LINE_SEARCH_H_
