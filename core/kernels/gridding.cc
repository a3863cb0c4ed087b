#include "core/kernels/gridding.h"

#include "core/kernels/pieces.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/gridding.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {
namespace {

// Whole packs of these cover a footprint's row.
constexpr hn::CappedTag<double, 4> kRowTag;
using RowPack = hn::Vec<decltype(kRowTag)>;
constexpr int kStep = hn::MaxLanes(kRowTag);
constexpr int kPacks = kFootprint / kStep;

// Calls body(place, weight) for each row of point i's footprint.
template <typename Body>
HWY_INLINE void ForEachRow(const Footprints& points, const CellPlaces& places, Index i, Body body) {
  const int axes = points.axes;
  const Position* cells = &points.cells[i * axes];
  const double* weights = &points.weights[i * axes * kFootprint];
  const Index slabs = axes == 3 ? kFootprint : 1;
  const Index rows = axes >= 2 ? kFootprint : 1;
  const double one = 1;
  const Index* row_places = &places[1][axes >= 2 ? cells[axes - 2] : 0];
  const double* row_weights = axes >= 2 ? weights + (axes - 2) * kFootprint : &one;
  for (Index slab = 0; slab < slabs; ++slab) {
    const Index corner = cells[axes - 1] + (axes == 3 ? places[0][cells[0] + slab] : 0);
    const double share = axes == 3 ? weights[slab] : 1;
    for (Index row = 0; row < rows; ++row)
      body(corner + row_places[row], hn::Set(kRowTag, share * row_weights[row]));
  }
}

HWY_INLINE RowPack RowWeights(const Footprints& points, Index i, int pack) {
  return hn::LoadU(kRowTag,
                   &points.weights[((i + 1) * points.axes - 1) * kFootprint + pack * kStep]);
}

}  // namespace

// By Clenshaw's recurrence.
void SumSeries(const WeightSeries& series, double shift, double* weights) {
  const RowPack twice = hn::Set(kRowTag, 4 * shift - 2);
#pragma GCC unroll 12
  for (int cell = 0; cell < kFootprint; cell += kStep) {
    RowPack last = hn::Zero(kRowTag);
    RowPack before = last;
#pragma GCC unroll 10
    for (int k = kWeightTerms - 1; k > 0; --k) {
      const RowPack next = hn::MulAdd(twice, last, hn::LoadU(kRowTag, &series[k][cell]) - before);
      before = last;
      last = next;
    }
    const RowPack doubled = hn::MulAdd(twice, last, hn::LoadU(kRowTag, &series[0][cell]));
    hn::StoreU(hn::MulSub(hn::Set(kRowTag, 0.5), doubled, before), kRowTag, weights + cell);
  }
}

void InterpolatePiece(Index begin, Index end, const Footprints& points, const CellPlaces& places,
                      Planes<const double> grid, Planes<double> values) {
  for (Index i = begin; i < end; ++i) {
    RowPack re[kPacks];
    RowPack im[kPacks];
#pragma GCC unroll 12
    for (int k = 0; k < kPacks; ++k) re[k] = im[k] = hn::Zero(kRowTag);
    ForEachRow(points, places, i, [&](Index place, RowPack weight) HWY_ATTR {
#pragma GCC unroll 12
      for (int k = 0; k < kPacks; ++k) {
        re[k] = hn::MulAdd(weight, hn::LoadU(kRowTag, grid.re + place + k * kStep), re[k]);
        im[k] = hn::MulAdd(weight, hn::LoadU(kRowTag, grid.im + place + k * kStep), im[k]);
      }
    });
    RowPack real = hn::Zero(kRowTag);
    RowPack imaginary = real;
#pragma GCC unroll 12
    for (int k = 0; k < kPacks; ++k) {
      real = hn::MulAdd(RowWeights(points, i, k), re[k], real);
      imaginary = hn::MulAdd(RowWeights(points, i, k), im[k], imaginary);
    }
    values.re[points.numbers[i]] = hn::GetLane(hn::SumOfLanes(kRowTag, real));
    values.im[points.numbers[i]] = hn::GetLane(hn::SumOfLanes(kRowTag, imaginary));
  }
}

// Takes one plane.
void SpreadPlane(const Footprints& points, const CellPlaces& places, const double* values,
                 double* grid) {
  for (Index i = 0; i < std::ssize(points.numbers); ++i) {
    RowPack row[kPacks];
#pragma GCC unroll 12
    for (int k = 0; k < kPacks; ++k)
      row[k] = hn::Set(kRowTag, values[points.numbers[i]]) * RowWeights(points, i, k);
    ForEachRow(points, places, i, [&](Index place, RowPack weight) HWY_ATTR {
#pragma GCC unroll 12
      for (int k = 0; k < kPacks; ++k) {
        double* cells = grid + place + k * kStep;
        hn::StoreU(hn::MulAdd(weight, row[k], hn::LoadU(kRowTag, cells)), kRowTag, cells);
      }
    });
  }
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(InterpolatePiece);
HWY_EXPORT(SpreadPlane);
HWY_EXPORT(SumSeries);

Vector WeightsAt(std::span<const WeightSeries> series, View shifts) {
  const auto sum = HWY_DYNAMIC_DISPATCH(SumSeries);
  Vector weights = Vector::Uninitialized(std::ssize(shifts) * kFootprint);
  for (Index i = 0; i < std::ssize(shifts);) {
    for (const WeightSeries& axis : series) {
      sum(axis, shifts[i], &weights[i * kFootprint]);
      ++i;
    }
  }
  return weights;
}

void Interpolate(const Footprints& points, const CellPlaces& places, Planes<const double> grid,
                 Planes<double> values) {
  ForEachBand(std::ssize(points.numbers), kFootprint * kFootprint, [&](Index begin, Index end) {
    HWY_DYNAMIC_DISPATCH(InterpolatePiece)(begin, end, points, places, grid, values);
  });
}

void Spread(const Footprints& points, const CellPlaces& places, Planes<const double> values,
            Planes<double> grid) {
  const auto spread = HWY_DYNAMIC_DISPATCH(SpreadPlane);
  ParallelFor(2, [&](Index plane) {
    spread(points, places, plane == 0 ? values.re : values.im, plane == 0 ? grid.re : grid.im);
  });
}

}  // namespace pursuit
#endif  // HWY_ONCE
