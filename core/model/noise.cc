#include "core/model/noise.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "core/kernels/grid.h"

namespace pursuit {
namespace {

// The median of |z| for a standard normal z.
constexpr double kMedianSize = 0.6744897501960817;
// With this many differences the estimate is within about a tenth, and with the second a third.
constexpr Index kEnough = 200;
constexpr Index kFewest = 16;

constexpr double kValue[] = {1};
constexpr double kFirst[] = {1, -1};
constexpr double kSecond[] = {1, -2, 1};

// The outer product of two differences. The first below is Immerkær's, from "Fast Noise Variance
// Estimation". The later ones let more of the image through, but need fewer neighbours.
struct Stencil {
  std::span<const double> down;
  std::span<const double> across;
};

constexpr Stencil kStencils[] = {
    {kSecond, kSecond}, {kFirst, kFirst}, {kValue, kSecond},
    {kSecond, kValue},  {kValue, kFirst}, {kFirst, kValue},
};

// Calls body(pixel, weight) for the stencil's pixels at a corner.
template <typename Body>
void ForEachTap(const Stencil& stencil, const Grid& grid, Index corner, Body body) {
  for (Index r = 0; r < std::ssize(stencil.down); ++r) {
    for (Index c = 0; c < std::ssize(stencil.across); ++c) {
      body(corner + r * grid.width() + c, stencil.down[r] * stencil.across[c]);
    }
  }
}

// Calls body(corner) wherever the stencil covers only pixels that were seen.
template <typename Body>
void ForEachPlace(const Stencil& stencil, const Grid& grid, const BroadcastMask& mask, Body body) {
  // A volume is taken slice by slice.
  const Index height = grid.axes() > 1 ? grid.lengths()[grid.axes() - 2] : 1;
  for (Index r = 0; r < grid.rows(); ++r) {
    if (r % height + std::ssize(stencil.down) > height) continue;
    for (Index c = 0; c + std::ssize(stencil.across) <= grid.width(); ++c) {
      bool seen = true;
      if (mask.present()) {
        ForEachTap(stencil, grid, r * grid.width() + c,
                   [&](Index pixel, double) { seen = seen && mask[pixel]; });
      }
      if (seen) body(r * grid.width() + c);
    }
  }
}

const Stencil* ChooseStencil(const Grid& grid, const BroadcastMask& mask) {
  const Stencil* best = nullptr;
  Index most = kFewest - 1;
  for (const Stencil& stencil : kStencils) {
    Index places = 0;
    ForEachPlace(stencil, grid, mask, [&](Index) { ++places; });
    if (places >= kEnough) return &stencil;
    if (places > most) best = &stencil;
    most = std::max(most, places);
  }
  return best;
}

}  // namespace

bool CanEstimateNoise(const Shape& shape, const BroadcastMask& mask) {
  return ChooseStencil(Grid(shape), mask) != nullptr;
}

std::optional<double> EstimateNoise(const Array& data, const Shape& shape, Index column,
                                    const BroadcastMask& mask) {
  const Grid grid(shape);
  const Stencil* stencil = ChooseStencil(grid, mask);
  if (stencil == nullptr) return std::nullopt;
  double gain = 0;
  ForEachTap(*stencil, grid, 0, [&](Index, double weight) { gain += weight * weight; });
  const Index parts = data.is_complex ? 2 : 1;
  const Index stride = std::ssize(data.values) / grid.size();
  double sigma = 0;
  for (Index part = 0; part < parts; ++part) {
    std::vector<double> sizes;
    ForEachPlace(*stencil, grid, mask, [&](Index corner) {
      double sum = 0;
      ForEachTap(*stencil, grid, corner, [&](Index pixel, double weight) {
        sum += weight * data.values[pixel * stride + column * parts + part];
      });
      sizes.push_back(std::abs(sum));
    });
    const auto median = sizes.begin() + std::ssize(sizes) / 2;
    std::ranges::nth_element(sizes, median);
    sigma = std::hypot(sigma, *median / (kMedianSize * std::sqrt(gain)));
  }
  return sigma;
}

}  // namespace pursuit
