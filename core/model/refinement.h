// What may follow a solve to undo the bias of the ℓ1 norm.

#ifndef PURSUIT_CORE_MODEL_REFINEMENT_H_
#define PURSUIT_CORE_MODEL_REFINEMENT_H_

#include "core/model/instance.h"

namespace pursuit {

// The least-squares fit to b on the groups where x is not zero, within `nonneg`.
Vector Debias(const Instance& instance, View x);

// The next weights of reweighted ℓ1 (Candès, Wakin and Boyd, "Enhancing Sparsity by Reweighted ℓ1
// Minimization"): w·ε/(|x| + ε) for the caller's weights w. Zeros keep their weight, so the
// model's parameter keeps its meaning for them.
Vector Reweight(const Norm& original, View x);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_REFINEMENT_H_
