#include "core/model/largest_mu.h"

#include "core/model/free_part.h"

namespace pursuit {

double LargestMu(const Instance& instance, bool separable) {
  const FreePart free(instance);
  Vector residual = instance.b;
  if (free.span() != nullptr && !free.is_bounded()) {
    free.span()->Remove(residual);
  } else if (free.present() && instance.is_separable()) {
    residual = FitLeastSquares(instance.A, residual, instance.penalty().FreeEntries()).residual;
  } else if (free.present()) {
    residual = free.FindOrigin().residual;
  }
  return LargestCorrelation(instance, separable, residual);
}

double LargestCorrelation(const Instance& instance, bool separable, View r) {
  const Operator& A = separable ? instance.A : *instance.signal->sensing;
  Vector z = Vector::Uninitialized(A.cols());
  A.Adjoint(r, z);
  return separable ? instance.penalty().norm().DualNorm(z)
                   : Norm({A.cols() / instance.planes(), instance.planes()}).DualNorm(z);
}

}  // namespace pursuit
