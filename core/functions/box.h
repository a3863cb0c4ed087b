#ifndef PURSUIT_CORE_FUNCTIONS_BOX_H_
#define PURSUIT_CORE_FUNCTIONS_BOX_H_

#include "core/functions/function.h"
#include "core/operators/least_squares.h"

namespace pursuit {

// The constraint lower ≤ x ≤ upper. Its dual q is positive where x presses on the upper bound.
class Box final : public Function {
 public:
  explicit Box(Bounds bounds) : bounds_(std::move(bounds)) {}

  const Bounds& bounds() const { return bounds_; }

  double Value(View /*x*/) const override { return 0; }
  void Prox(View u, double /*t*/, Span x) const override { Clip(u, x); }
  ProxJacobian Linearize(View u, double t) const override;
  // For a q that is admitted. It may be negative.
  double Conjugate(View q, double scale) const override;
  // The sum of the moduli of its terms, which its rounding goes by.
  double ConjugateTerms(View q) const;

  void Clip(View u, Span x) const;
  bool Contains(View x) const;
  // The bound of entry i that a dual value q presses on.
  double Pressed(Index i, double q) const { return (q > 0 ? bounds_.upper : bounds_.lower)[i]; }
  // The nearest value to qᵢ that the conjugate's domain has: no sign towards an infinite bound.
  double Admitted(Index i, double q) const { return std::isinf(Pressed(i, q)) ? 0 : q; }
  // The same, and 0 unless xᵢ is at the bound that q presses on.
  double Supported(Index i, double q, double x) const { return Pressed(i, q) == x ? q : 0; }

  // The box of x − origin.
  Box Shifted(View origin) const;

 private:
  Bounds bounds_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_FUNCTIONS_BOX_H_
