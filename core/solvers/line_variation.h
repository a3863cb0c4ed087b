#ifndef PURSUIT_CORE_SOLVERS_LINE_VARIATION_H_
#define PURSUIT_CORE_SOLVERS_LINE_VARIATION_H_

#include "core/model/instance.h"

namespace pursuit {

// Total variation along a single axis, whose proximal map is exact in linear time, by Johnson, "A
// Dynamic Programming Algorithm for the Fused Lasso and L0-Segmentation".
class LineVariation {
 public:
  // Empty unless the term is that, of one real signal. The term outlives it.
  static std::optional<LineVariation> Of(const Term& term);

  // x = argmin t·f(Dx) + ‖x − u‖₂²/2. Also writes this axis's band of the field p, for which
  // t·D*p = u − x.
  void Prox(View u, double t, Span x, Span field);

 private:
  // Where a piecewise linear function bends, and what its slope and intercept gain there.
  struct Knot {
    double place;
    double slope;
    double intercept;
  };

  LineVariation(const Norm& norm, const Axis& axis, Index band)
      : norm_(&norm),
        axis_(axis),
        band_(band),
        charge_(2 * axis.length * Index{sizeof(Knot)}),
        knots_(new Knot[2 * axis.length]) {}

  void ProxLine(Index first, View u, double t, Span x, Span p);

  const Norm* norm_;
  Axis axis_;
  Index band_;  // Where the axis's band starts in the field.
  MemoryCharge charge_;
  std::unique_ptr<Knot[]> knots_;  // Never initialised, since few are ever used.
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_LINE_VARIATION_H_
