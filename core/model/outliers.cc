#include "core/model/outliers.h"

#include <algorithm>

namespace pursuit {

double MedianModulus(const Norm& moduli, View v, double rounding) {
  std::vector<double> sizes;
  std::ranges::copy_if(moduli.Magnitudes(v), std::back_inserter(sizes),
                       [&](double size) { return size > rounding; });
  if (sizes.empty()) return 0;
  const auto middle = sizes.begin() + std::ssize(sizes) / 2;
  std::ranges::nth_element(sizes, middle);
  return *middle;
}

double CutModuli(const Norm& moduli, double cap, Span v) {
  const View sizes = moduli.Magnitudes(v);
  moduli.ForEachCoordinate([&](Index i, Index group, bool) {
    if (sizes[group] > cap) v[i] = v[i] / sizes[group] * cap;
  });
  double removed = 0;
  for (Index g = 0; g < moduli.groups(); ++g)
    removed += moduli.weight(g) * std::max(0.0, sizes[g] - cap);
  return removed;
}

}  // namespace pursuit
