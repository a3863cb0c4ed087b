// The half of a primal-dual iteration that sees a term f(Kx). It keeps the dual p, and moves it
// towards the proximal point of σ·f* at p + σK(x + 2d).

#ifndef PURSUIT_CORE_SOLVERS_IMAGES_DUAL_STEP_H_
#define PURSUIT_CORE_SOLVERS_IMAGES_DUAL_STEP_H_

#include "core/kernels/archive.h"
#include "core/model/instance.h"

namespace pursuit {

class DualStep {
 public:
  virtual ~DualStep() = default;

  // K*K, which the data step's metric must cover σ times.
  virtual Metric normal() const { return {.identity = 1}; }

  // g = K*p.
  virtual void Slope(Span g) const = 0;

  virtual void Ascend(View x, View d, double sigma, double relaxation) = 0;

  // The σ that weighs equally how far p has moved since the last call, and K times x's move.
  virtual double Balance(View x_move) = 0;

  // The dual field, as the certificate takes it.
  virtual View field() const = 0;

  // Where K = I: the function's own estimate of x, which has exact zeros. Otherwise empty.
  virtual View sparse() const { return {}; }

  // As Method::Keep.
  virtual void Keep(Archive& archive) = 0;
};

// `field` is a first p, or empty. The term and the box outlive their steps.
std::unique_ptr<DualStep> MakeDualStep(const Term& term, View field);
std::unique_ptr<DualStep> MakeDualStep(const Box& box, View field);

// For a term on differences, taken as h(x) with K = I. Its proximal map is approximated by a few of
// Chambolle's steps, which go on from the last field. Null for any other term.
std::unique_ptr<DualStep> MakeChambolleStep(const Term& term, View field);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_IMAGES_DUAL_STEP_H_
