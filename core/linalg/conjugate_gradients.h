#ifndef PURSUIT_CORE_LINALG_CONJUGATE_GRADIENTS_H_
#define PURSUIT_CORE_LINALG_CONJUGATE_GRADIENTS_H_

#include "absl/functional/function_ref.h"
#include "core/kernels/vector.h"

namespace pursuit {

// Solves H·x = r for a symmetric H that is positive definite, or semidefinite with r in its range.
// An object is only the scratch space.
class ConjugateGradients {
 public:
  enum class Stop { kConverged, kStepLimit, kRefused, kInterrupted, kNoCurvature };

  struct Limits {
    // The factor by which the residual is to fall, in the preconditioner's norm.
    double reduction;
    Index steps;
  };

  using Map = absl::FunctionRef<void(View in, Span out)>;
  // Adds length·direction to x. The caller keeps x, and so can update products of x too: the call
  // comes just after that direction's multiplication. Returning false ends the solve.
  using Move = absl::FunctionRef<bool(double length, View direction)>;

  // `residual` is r − H·x for the caller's x, before and after.
  Stop Solve(Map multiply, Map precondition, Move move, const Limits& limits, Span residual) {
    return Run(multiply, &precondition, move, limits, residual);
  }
  Stop Solve(Map multiply, Move move, const Limits& limits, Span residual) {
    return Run(multiply, nullptr, move, limits, residual);
  }

 private:
  Stop Run(Map multiply, const Map* precondition, Move move, const Limits& limits, Span residual);

  Vector direction_;
  Vector image_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_LINALG_CONJUGATE_GRADIENTS_H_
