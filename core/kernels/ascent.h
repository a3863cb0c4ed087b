// The steps that a primal-dual method takes on the dual field p of a norm Σ wᵢ‖cᵢ‖₂, each in one
// pass over memory. An entry cᵢ has one value in each plane.

#ifndef PURSUIT_CORE_KERNELS_ASCENT_H_
#define PURSUIT_CORE_KERNELS_ASCENT_H_

#include "core/kernels/grid.h"
#include "core/kernels/vector.h"

namespace pursuit {

// With v = p + step·c, p moves by `relaxation` times the way to v's projection on ‖vᵢ‖ ≤ wᵢ.
struct Ascent {
  double step = 1;
  double relaxation = 1;
  View weights;  // Empty for all 1.
  // In place of the projection: v/(1 + step·‖cᵢ‖/wᵢ), as in Chambolle, "An Algorithm for Total
  // Variation Minimization and Applications". The weights must be positive.
  bool semi_implicit = false;
};

// lengths[i] = ‖cᵢ‖₂.
void FieldLengths(View c, Span lengths);

// For a given c, whose planes have `entries` each.
void AscendField(const Ascent& ascent, Index entries, View c, Span p);

// For the differences c of x + lead·d, which are never stored. All the bands of p's planes make one
// entry at each point.
void AscendGradient(const Ascent& ascent, const Differences& D, View x, double lead, View d,
                    Span p);

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_ASCENT_H_
