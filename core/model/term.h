#ifndef PURSUIT_CORE_MODEL_TERM_H_
#define PURSUIT_CORE_MODEL_TERM_H_

#include <vector>

#include "core/kernels/shrinkage.h"

namespace pursuit {

// The derivative of a proximal map: diag(diagonal) + Σ sign·v·vᵀ over a few sparse vectors v.
struct ProxJacobian {
  struct RankOne {
    double sign = 1;
    Positions positions;
    std::vector<double> values;
  };

  Vector diagonal;
  std::vector<RankOne> terms;
};

// One of the two convex terms of a problem, as a splitting method sees it.
class Term {
 public:
  virtual ~Term() = default;

  // x = argmin t·term(x) + ‖x − u‖₂²/2. `x` may be `u`.
  virtual void Prox(View u, double t, Span x) const = 0;

  // The derivative of Prox at u.
  virtual ProxJacobian Linearize(View u, double t) const = 0;

  // Not null if Prox is SoftThreshold for this norm, so that the fused kernels serve.
  virtual const EntryNorm* entrywise() const { return nullptr; }
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_TERM_H_
