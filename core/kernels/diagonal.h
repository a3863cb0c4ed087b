// The proximal map of a least-squares term whose operator and metric are both diagonal:
//   d = argmin g·d + Σ dᵢ²/2tᵢ + λ‖e − a∘d‖₂²/2, where e is the misfit so far.
// With r = e + a∘t∘g, its dual is y = λr/(1 + λa²t), and the residual is y/λ.

#ifndef PURSUIT_CORE_KERNELS_DIAGONAL_H_
#define PURSUIT_CORE_KERNELS_DIAGONAL_H_

#include "core/kernels/vector.h"

namespace pursuit {

// `a` and `t` are one plane, which serves every plane of the other vectors.
struct DiagonalTerm {
  View a;
  View t;
};

// squares = r∘r, summed over the planes.
void DiagonalResiduals(const DiagonalTerm& term, View e, View g, Span squares);

// The λ in [0, most] at which the residual's length is `radius`, or the end that comes nearest.
double DiagonalMultiplier(const DiagonalTerm& term, View squares, double radius, double guess,
                          double most);

// Replaces g by d, stores y, and makes e the misfit after a move of relaxation·d.
void DiagonalStep(const DiagonalTerm& term, double lambda, double relaxation, Span e, Span g,
                  Span y);

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_DIAGONAL_H_
