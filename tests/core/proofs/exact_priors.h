// The priors' transforms in quadruple precision, written from their definitions.

#ifndef PURSUIT_TESTS_CORE_PROOFS_EXACT_PRIORS_H_
#define PURSUIT_TESTS_CORE_PROOFS_EXACT_PRIORS_H_

#include <cfloat>
#include <span>
#include <vector>

#include "core/solve.h"

namespace pursuit::testing {

#if LDBL_MANT_DIG >= 113
using Quad = long double;
#else
using Quad = __float128;
#endif
using Quads = std::vector<Quad>;
// Row by row, and never empty.
using QuadMatrix = std::vector<Quads>;

inline Quad Abs(Quad a) { return a < 0 ? -a : a; }
inline Quads ToQuads(std::span<const double> values) { return {values.begin(), values.end()}; }
Quad Sqrt(Quad a);
Quad Dot(const Quads& u, const Quads& v);
void AddScaled(Quad factor, const Quads& u, Quads& v);
Quads Times(const QuadMatrix& A, const Quads& x);
Quads TransposeTimes(const QuadMatrix& A, const Quads& y);
QuadMatrix Transposed(const QuadMatrix& A);
QuadMatrix Identity(Index n);

// The transform of one prior, for a real signal of one or two axes.
QuadMatrix ExactTransform(const PriorTerm& term, const Shape& shape);

// The sum of all the priors, as Σ weights[g]·‖(Kx)[group g]‖₂.
struct ExactPenalty {
  // `prior.shape` must be given.
  explicit ExactPenalty(const PriorSpec& prior);

  Quads Sizes(const Quads& coefficients) const;
  Quad Value(const Quads& coefficients) const { return Dot(weights, Sizes(coefficients)); }

  QuadMatrix K;
  std::vector<Index> group_of;
  Quads weights;
};

}  // namespace pursuit::testing

#endif  // PURSUIT_TESTS_CORE_PROOFS_EXACT_PRIORS_H_
