#include "core/functions/fit.h"

#include "core/kernels/arithmetic.h"

namespace pursuit {

double Fit::Size(View r) const { return Norm2(r); }

void Fit::Subgradient(View /*r*/, Span y) const { Fill(0, y); }

double Fit::DualFactor(double length, double t) const {
  if (is_equality()) return 1 / t;
  if (is_quadratic()) return 1 / (parameter_ + t);
  return std::max(0.0, 1 - parameter_ / length) / t;
}

void Fit::DualProx(Span v, double t, Span scratch) const {
  if (is_round()) return Scale(DualFactor(Norm2(v), t), v, v);
  Prox(v, t, scratch);
  Subtract(v, scratch, v);
  Scale(1 / t, v, v);
}

}  // namespace pursuit
