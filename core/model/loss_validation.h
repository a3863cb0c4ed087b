#ifndef PURSUIT_CORE_MODEL_LOSS_VALIDATION_H_
#define PURSUIT_CORE_MODEL_LOSS_VALIDATION_H_

#include "core/model/validation.h"

namespace pursuit {

// Checks the model's loss, sample weights, offset and intercept, for a problem whose operator and
// priors have passed. Clears the operator's capabilities in `info` that weights or an intercept
// would destroy.
absl::Status CheckLoss(const Problem& problem, const Options& options, ProblemInfo& info);

// Of those checks: whether the measurements that have weight determine an answer.
absl::Status CheckResponse(const Problem& problem, const ProblemInfo& info);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_LOSS_VALIDATION_H_
