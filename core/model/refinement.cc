#include "core/model/refinement.h"

#include <vector>

#include "core/kernels/arithmetic.h"

namespace pursuit {

Vector Debias(const Instance& instance, View x) {
  const Norm& norm = instance.penalty().norm();
  const View magnitudes = norm.Magnitudes(x);
  Bounds bounds(norm.size());
  norm.ForEachCoordinate([&](Index i, Index group, bool live) {
    if (live && magnitudes[group] > 0) bounds.Release(i, norm.layout().nonneg);
  });
  return FitLeastSquares(instance.A, instance.b, bounds).x;
}

Vector Reweight(const Norm& original, View x) {
  const View magnitudes = original.Magnitudes(x);
  // A little under the size of the entries that carry the signal, as the paper advises, and in the
  // units of x.
  const double total = SumAbs(magnitudes);
  const double epsilon = total > 0 ? 0.1 * Dot(magnitudes, magnitudes) / total : 1;
  Vector weights(original.groups());
  for (Index g = 0; g < weights.size(); ++g) {
    weights[g] = original.weight(g) * epsilon / (magnitudes[g] + epsilon);
  }
  return weights;
}

}  // namespace pursuit
