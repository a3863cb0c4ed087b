#include "core/model/instance.h"

#include "core/kernels/arithmetic.h"

namespace pursuit {

Metric Instance::NormalOfPriors() const {
  Metric sum;
  for (const Term& term : priors) sum.Add(1, term.normal);
  return sum;
}

void Instance::Confine(Span x) const {
  if (!bounds) {
    if (penalty().norm().layout().nonneg) penalty().norm().Shrink(x, 0, x);
    return;
  }
  const Operator* S = synthesis();
  if (S == nullptr) return bounds->Clip(x, x);
  Vector values = Vector::Uninitialized(S->rows());
  S->Apply(x, values);
  if (bounds->Contains(values)) return;
  Vector change = values;
  bounds->Clip(values, change);
  Subtract(change, values, change);
  Vector spread = Vector::Uninitialized(S->cols());
  S->Adjoint(change, spread);
  AddScaled(1, spread, x);
}

}  // namespace pursuit
