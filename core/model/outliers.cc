#include "core/model/outliers.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace pursuit {
namespace {

// Sizes with this many powers of two between them, and none there, are of different kinds.
constexpr int kGap = 7;

// Outliers are under half of all measurements, but can be most of those that are not zero.
Index CountInliers(const std::vector<double>& sizes, Index measurements) {
  const Index count = std::ssize(sizes);
  if (10 * count > 9 * measurements) return count;
  std::map<int, Index> by_exponent;
  for (const double size : sizes) ++by_exponent[std::ilogb(size)];
  Index below = 0;
  int last = 0;
  for (const auto& [exponent, number] : by_exponent) {
    if (below > 0 && exponent > last + kGap && 2 * (count - below) < measurements) return below;
    below += number;
    last = exponent;
  }
  return count;
}

}  // namespace

double MedianModulus(const Norm& moduli, View v, double rounding) {
  std::vector<double> sizes;
  std::ranges::copy_if(moduli.Magnitudes(v), std::back_inserter(sizes),
                       [&](double size) { return size > rounding; });
  if (sizes.empty()) return 0;
  const Index kept = CountInliers(sizes, moduli.groups());
  const auto middle = sizes.begin() + kept / 2;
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
