// Interpolation from a periodic grid of complex values to scattered points, and its adjoint.

#ifndef PURSUIT_CORE_KERNELS_GRIDDING_H_
#define PURSUIT_CORE_KERNELS_GRIDDING_H_

#include "core/kernels/padded_fourier.h"

namespace pursuit {

// The cells along each axis that a point takes its value from.
inline constexpr Index kFootprint = 12;

struct Footprints {
  int axes = 1;
  // The caller's number of each point. Neighbours here are near each other on the grid.
  Positions numbers;
  // For each point and axis: the first cell, and kFootprint weights from it on.
  Positions cells;
  Vector weights;
};

// For each cell of a footprint, its weight as a Chebyshev series in the point's shift, with the
// first term doubled. The terms are enough for an error of 1e-11.
inline constexpr int kWeightTerms = 11;
using WeightSeries = std::array<std::array<double, kFootprint>, kWeightTerms>;

// `shifts` has a number from 0 to 1 for each point and axis, and `series` one for each axis.
Vector WeightsAt(std::span<const WeightSeries> series, View shifts);

// Where each cell lies along the two axes before the last. Those tables, and the rows of the grid
// itself, run on periodically for kFootprint cells.
using CellPlaces = std::array<std::vector<Index>, 2>;

void Interpolate(const Footprints& points, const CellPlaces& places, Planes<const double> grid,
                 Planes<double> values);

// Adds the adjoint of that to the grid.
void Spread(const Footprints& points, const CellPlaces& places, Planes<const double> values,
            Planes<double> grid);

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_GRIDDING_H_
