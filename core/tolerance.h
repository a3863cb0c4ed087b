#ifndef PURSUIT_CORE_TOLERANCE_H_
#define PURSUIT_CORE_TOLERANCE_H_

#include "core/api/options.h"
#include "core/api/problem.h"

namespace pursuit {

// The tolerance that Solve will use: the one that is given, or the default for the prior.
double ToleranceOf(const Problem& problem, const Options& options);

}  // namespace pursuit

#endif  // PURSUIT_CORE_TOLERANCE_H_
