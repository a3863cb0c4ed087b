#ifndef PURSUIT_CORE_MODEL_PRIOR_VALIDATION_H_
#define PURSUIT_CORE_MODEL_PRIOR_VALIDATION_H_

#include "core/model/validation.h"

namespace pursuit {

// The lower and the upper bound of entry i of a signal, for bounds that have passed.
std::pair<double, double> BoundsAt(const PriorSpec& prior, Index i);

// Checks the priors and the bounds, and fills in what `info` says of them and of the signal.
absl::Status CheckPriors(const Problem& problem, const Options& options, const Limits& limits,
                         ProblemInfo& info);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_PRIOR_VALIDATION_H_
