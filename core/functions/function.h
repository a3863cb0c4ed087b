#ifndef PURSUIT_CORE_FUNCTIONS_FUNCTION_H_
#define PURSUIT_CORE_FUNCTIONS_FUNCTION_H_

#include <vector>

#include "core/kernels/shrinkage.h"

namespace pursuit {

// The derivative of a proximal map: diag(diagonal) + Σ sign·v·vᵀ over a few sparse vectors v.
struct ProxJacobian {
  struct RankOne {
    double sign = 1;
    Positions positions;
    List<double> values;
  };

  Vector diagonal;
  List<RankOne> terms;
};

// A convex function f that is never negative. A constraint is one that is 0 where it holds.
class Function {
 public:
  virtual ~Function() = default;

  // 0 for a constraint, whether it holds or not.
  virtual double Value(View v) const = 0;

  // x = argmin t·f(x) + ‖x − u‖₂²/2. `x` may be `u`.
  virtual void Prox(View u, double t, Span x) const = 0;
  // The derivative of Prox at u.
  virtual ProxJacobian Linearize(View u, double t) const = 0;

  // f*(scale·p), for a scale of at most 1/DualGauge(p).
  virtual double Conjugate(View p, double scale) const = 0;
  // The least number that p must be divided by to lie in the domain of f*.
  virtual double DualGauge(View /*p*/) const { return 0; }

  // Not null if Prox is SoftThreshold for this norm, so that the fused kernels serve.
  virtual const EntryNorm* entrywise() const { return nullptr; }
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_FUNCTIONS_FUNCTION_H_
