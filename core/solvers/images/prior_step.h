// The half of a primal-dual iteration that sees the penalty h(Kx). It keeps the dual p, and moves
// it towards the proximal point of σ·h* at p + σK(x + 2d).

#ifndef PURSUIT_CORE_SOLVERS_IMAGES_PRIOR_STEP_H_
#define PURSUIT_CORE_SOLVERS_IMAGES_PRIOR_STEP_H_

#include <memory>

#include "core/solvers/images/data_step.h"

namespace pursuit {

class PriorStep {
 public:
  virtual ~PriorStep() = default;

  // What the data step's metric must cover: σK*K.
  virtual Metric MetricFor(double sigma) const { return {.identity = sigma}; }

  // g = K*p.
  virtual void Slope(Span g) const = 0;
  virtual void Ascend(View x, View d, double sigma, double relaxation) = 0;

  // The σ that weighs equally how far p has moved since the last call, and K times x's move.
  virtual double Balance(View x_move) = 0;

  // The dual field, as the certificate takes it.
  virtual View field() const = 0;
  // Where K = I: the penalty's own estimate of x, which has exact zeros. Otherwise empty.
  virtual View sparse() const { return {}; }
};

// K is the structure's analysis, or else I. `field` is a first p, or empty.
std::unique_ptr<PriorStep> MakePriorStep(const Penalty& penalty, const Structure& structure,
                                         View field);

// For total variation, taken as h(x) with K = I. Its proximal map is approximated by a few of
// Chambolle's steps, which go on from the last field.
std::unique_ptr<PriorStep> MakeChambolleStep(const Penalty& penalty, const Structure& structure,
                                             View field);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_IMAGES_PRIOR_STEP_H_
