#include "core/kernels/padded_fourier.h"

#include "core/kernels/arithmetic.h"
#include "core/kernels/grid.h"
#include "core/kernels/matrix_matrix.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/padded_fourier.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {

// out = factor∘in, or out += conj(factor)∘in. A null factor is 1.
void FactorLine(bool adjoint, Planes<const double> factor, Planes<const double> in, Index count,
                Planes<double> out) {
  ForEachPack(0, count, [=](auto at) HWY_ATTR {
    const Pack c = factor.re != nullptr ? at.Load(factor.re) : Splat(1);
    const Pack s = factor.re != nullptr ? at.Load(factor.im) : Splat(0);
    const Pack re = at.Load(in.re);
    const Pack im = at.Load(in.im);
    if (adjoint) {
      at.Store(hn::MulAdd(c, re, hn::MulAdd(s, im, at.Load(out.re))), out.re);
      at.Store(hn::MulAdd(c, im, hn::NegMulAdd(s, re, at.Load(out.im))), out.im);
    } else {
      at.Store(hn::NegMulAdd(s, im, c * re), out.re);
      at.Store(hn::MulAdd(s, re, c * im), out.im);
    }
  });
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(FactorLine);

namespace {

// Columns are transposed this many at a time, so that whole cache lines are moved.
constexpr Index kStrip = 16;

// Aligned, and never a multiple of the cache's own pitch.
Index Pitch(Index length) { return length < 64 ? length : (length + 15) / 16 * 16 + 8; }

// A run of an image's line, and where it lies in the padded line whose first entry is the origin.
struct Run {
  Index in_image;
  Index in_line;
  Index count;
};

std::array<Run, 2> RunsOf(Index length, Index padded) {
  return {{{length / 2, 0, length - length / 2}, {0, padded - length / 2, length / 2}}};
}

void ClearPadding(Index length, Index padded, Planes<double> line) {
  for (double* plane : {line.re, line.im})
    std::fill_n(plane + length - length / 2, padded - length, 0.0);
}

// The axis that a filter is applied along.
int FirstAxis(const std::array<bool, 3>& varies) { return varies[0] ? 0 : varies[1] ? 1 : 2; }

}  // namespace

PaddedFourier::Triple PaddedFourier::ThreeAxes(const Shape& shape) {
  Triple sides = {1, 1, 1};
  std::ranges::copy(shape, sides.end() - std::ssize(shape));
  return sides;
}

PaddedFourier::PaddedFourier(const Shape& image, const Shape& grid, Index margin)
    : image_(ThreeAxes(image)), grid_(ThreeAxes(grid)) {
  const Index pitch = Pitch(grid_[2] + margin);
  strides_ = {Pitch(grid_[1] * pitch), pitch, 1};
  work_ = Vector::Uninitialized(2 * grid_[0] * strides_[0]);
  for (int a = 0; a < 3; ++a) {
    const Positions order = lines_.emplace_back(grid_[a], false).Order();
    places_[a].resize(grid_[a]);
    for (Index i = 0; i < grid_[a]; ++i) places_[a][order[i]] = i * strides_[a];
  }
}

void PaddedFourier::Transform(int axis, const Work& work, Index line, Planes<double> values,
                              Span scratch) const {
  const auto [re, im] = values;
  const Index length = grid_[axis];
  if (work.forward) lines_[axis].Forward(re, im, 1, re, im, scratch);
  for (double* plane : {re, im}) {
    const Span all(plane, length);
    if (work.filter != nullptr) Multiply({work.filter + line * length, all.size()}, all, all);
  }
  if (work.adjoint) lines_[axis].Adjoint(re, im, 1, re, im, scratch);
}

void PaddedFourier::PassRows(const Work& work, Input image, Input factor, Planes<double> sum) {
  const auto multiply = HWY_DYNAMIC_DISPATCH(FactorLine);
  const Index width = image_[2];
  const auto factor_at = [&](Index i) { return factor.re != nullptr ? factor + i : factor; };
  ForEachBand(image_[0] * image_[1], 4 * grid_[2], [&](Index begin, Index end) {
    Vector scratch = lines_[2].MakeScratch();
    for (Index row = begin; row < end; ++row) {
      const Planes<double> line =
          PlanesOf(work_) + (row / image_[1] * strides_[0] + row % image_[1] * strides_[1]);
      if (image.re != nullptr) {
        ClearPadding(width, grid_[2], line);
        for (const Run& run : RunsOf(width, grid_[2])) {
          const Index i = row * width + run.in_image;
          multiply(false, factor_at(i), image + i, run.count, line + run.in_line);
        }
      }
      Transform(2, work, row, line, scratch);
      if (sum.re == nullptr) continue;
      for (const Run& run : RunsOf(width, grid_[2])) {
        const Index i = row * width + run.in_image;
        multiply(true, factor_at(i), Input{line.re, line.im} + run.in_line, run.count, sum + i);
      }
    }
  });
}

void PaddedFourier::PassColumns(int axis, const Work& work) {
  const Index length = grid_[axis];
  if (length == 1) return;
  const Index blocks = axis == 0 ? grid_[1] : image_[0];
  const Index strips = (grid_[2] + kStrip - 1) / kStrip;
  const Index pitch = Pitch(length);
  const std::array<Run, 2> of_image = RunsOf(image_[axis], length);
  const std::array<Run, 2> of_spectrum = {{{0, 0, length}, {0, 0, 0}}};
  ForEachBand(blocks * strips, 4 * kStrip * length, [&](Index begin, Index end) {
    Vector scratch = lines_[axis].MakeScratch();
    Vector strip = Vector::Uninitialized(2 * kStrip * pitch);
    for (Index task = begin; task < end; ++task) {
      const Index block = task / strips;
      const Index first = task % strips * kStrip;
      const Index count = std::min(kStrip, grid_[2] - first);
      const auto move = [&](const std::array<Run, 2>& runs, bool inwards) {
        for (const Index plane : {0, 1}) {
          double* corner = &work_[plane * work_.size() / 2 + block * strides_[1 - axis] + first];
          for (const Run& run : runs) {
            const MatrixSpan far(corner + run.in_image * strides_[axis], count, run.count,
                                 strides_[axis]);
            const MatrixSpan near(&strip[plane * kStrip * pitch + run.in_line], run.count, count,
                                  pitch);
            CopyTransposed(inwards ? far : near, inwards ? near : far);
          }
        }
      };
      move(work.forward ? of_image : of_spectrum, true);
      for (Index k = 0; k < count; ++k) {
        const Planes<double> line = PlanesOf(strip, k, pitch);
        if (work.forward) ClearPadding(image_[axis], length, line);
        Transform(axis, work, block * grid_[2] + first + k, line, scratch);
      }
      move(work.adjoint ? of_image : of_spectrum, false);
    }
  });
}

void PaddedFourier::Forward(Input image, Input factor) {
  PassRows({.forward = true}, image, factor, {});
  for (const int axis : {1, 0}) PassColumns(axis, {.forward = true});
}

void PaddedFourier::AddAdjoint(Input factor, Planes<double> image) {
  for (const int axis : {0, 1}) PassColumns(axis, {.adjoint = true});
  PassRows({.adjoint = true}, {}, factor, image);
}

PaddedFourier::Filter PaddedFourier::MakeFilter(
    std::array<bool, 3> varies, absl::FunctionRef<double(const Triple&)> value) const {
  for (int a = 0; a < 3; ++a) varies[a] = varies[a] && grid_[a] > 1;
  const int first = FirstAxis(varies);
  varies[first] = true;
  // The filter lies as the lines of its pass do. It makes up for the gain of the transforms that
  // are left out.
  const int outer = first == 0 ? 1 : 0;
  const int inner = first == 2 ? 1 : 2;
  double gain = 1;
  for (int a = 0; a < 3; ++a) gain *= varies[a] ? 1 : static_cast<double>(grid_[a]);
  Filter filter{varies, Vector::Uninitialized(grid_[0] * grid_[1] * grid_[2])};
  double* next = filter.values.data();
  const Positions inners = lines_[inner].Order();
  const Positions along = lines_[first].Order();
  Triple k;
  for (const Position i : lines_[outer].Order()) {
    k[outer] = i;
    for (const Position j : inners) {
      k[inner] = j;
      for (const Position l : along) {
        k[first] = l;
        *next++ = gain * value(k);
      }
    }
  }
  return filter;
}

void PaddedFourier::AddFiltered(Input image, Input factor, const Filter& filter,
                                Planes<double> sum) {
  const int first = FirstAxis(filter.varies);
  const Work both{true, filter.values.data(), true};
  if (first == 2) return PassRows(both, image, factor, sum);
  const bool middle = first == 0 && filter.varies[1];
  PassRows({.forward = filter.varies[2]}, image, factor, {});
  if (middle) PassColumns(1, {.forward = true});
  PassColumns(first, both);
  if (middle) PassColumns(1, {.adjoint = true});
  PassRows({.adjoint = filter.varies[2]}, {}, factor, sum);
}

}  // namespace pursuit
#endif  // HWY_ONCE
