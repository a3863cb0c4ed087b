#ifndef PURSUIT_CORE_TASKS_HELD_OUT_H_
#define PURSUIT_CORE_TASKS_HELD_OUT_H_

#include "core/api/problem.h"
#include "core/functions/fit.h"

namespace pursuit {

// Some rows of a checked problem on a real matrix, on which a fit to the others is scored. The
// problem must outlive it.
class HeldOut {
 public:
  HeldOut(const Problem& problem, Positions rows);

  // The sum of their sample weights.
  double weight() const;

  // Twice their weighted mean loss, which for squares is the mean squared error. 0 without weight.
  double Error(View x, double intercept) const;

 private:
  const Problem& problem_;
  Positions rows_;
  Vector weights_;
  Vector targets_;  // Less the offset.
  FitPtr loss_;     // Null for squares.
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_HELD_OUT_H_
