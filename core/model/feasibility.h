// Decides whether any x meets an instance's constraint on the residual.
//
// By Farkas's lemma none does if some y has A*y = 0 (with `nonneg`, Re A*y ≤ 0) and b·y > δ‖y‖, in
// the dual norm. Under bounds, A*y may press on them, and b·y must exceed that too. The residual of
// the least-squares fit is such a y whenever there is one.

#ifndef PURSUIT_CORE_MODEL_FEASIBILITY_H_
#define PURSUIT_CORE_MODEL_FEASIBILITY_H_

#include "core/model/certificate.h"

namespace pursuit {

struct Feasibility {
  enum class Verdict { kUnknown, kFeasible, kInfeasible };

  Verdict verdict = Verdict::kUnknown;
  // kInfeasible: the least-squares fit, and the y that shows it, of length 1.
  Vector x;
  Vector y;
  // kFeasible: not empty if Ax = b holds only to within the tolerance, as it does for redundant
  // measurements that were rounded. A method converges only on this nearest b that A can reach.
  Vector reachable_b;
};

// False where there is no constraint, or where A reaches every b.
bool MayBeInfeasible(const Instance& instance);

// Spends about `products`. `dual` is a method's y, which runs off along the proof where the
// least-squares residual is not one. It may be empty.
Feasibility CheckFeasibility(const Instance& instance, Certificate& certificate, View dual,
                             double tolerance, Index products);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_FEASIBILITY_H_
