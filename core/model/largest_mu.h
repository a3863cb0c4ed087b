#ifndef PURSUIT_CORE_MODEL_LARGEST_MU_H_
#define PURSUIT_CORE_MODEL_LARGEST_MU_H_

#include "core/model/instance.h"

namespace pursuit {

// The smallest μ at which the lasso's penalised entries are all zero. Unless the problem is
// `separable`, the largest |A*r| in its place, for the r that the free part leaves of b. The fit is
// squares.
double LargestMu(const Instance& instance, bool separable);
// The same, given r, or for any other fit its slope there at μ = 1.
double LargestCorrelation(const Instance& instance, bool separable, View r);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_LARGEST_MU_H_
