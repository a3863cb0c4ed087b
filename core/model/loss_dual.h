// Makes y orthogonal to the free part without leaving the domain of the fit's conjugate.
//
// Under a loss that domain is a box, perhaps within the plane Σy = 0. Each entry then moves in
// proportion to its room in the box, which for a smooth loss is a Newton step on the free part.

#ifndef PURSUIT_CORE_MODEL_LOSS_DUAL_H_
#define PURSUIT_CORE_MODEL_LOSS_DUAL_H_

#include "core/functions/loss_fit.h"
#include "core/linalg/column_span.h"
#include "core/model/instance.h"

namespace pursuit {

// Moves y into the domain, if no scaling would. Returns whether it had to.
bool AdmitDual(const Fit& fit, Span y);

// As ColumnSpan::Match. An empty target is zero. y becomes zero if the domain has no such point
// near it.
double MatchDual(const Fit& fit, const ColumnSpan& span, View target, Span y);

// How freely y may move in each direction, where least squares move it. The identity unless the fit
// is a loss.
class DualMetric {
 public:
  DualMetric(const Fit& fit, View y);

  void Weigh(Span move) const;

 private:
  const LossFit* loss_;
  Vector mobility_;  // With a mean of 1.
};

// For free entries that are too many for a span. y becomes zero if that fails.
void RemoveFreeEntries(const Instance& instance, Span y);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_LOSS_DUAL_H_
