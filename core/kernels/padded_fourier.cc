#include "core/kernels/padded_fourier.h"

#include "core/kernels/pieces.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/padded_fourier.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {

HWY_INLINE void LoadPairs(WholePack /*at*/, const double* pairs, Pack& re, Pack& im) {
  hn::LoadInterleaved2(kTag, pairs, re, im);
}

HWY_INLINE void LoadPairs(PartPack at, const double* pairs, Pack& re, Pack& im) {
  HWY_ALIGN double lanes[2 * kLanes];
  const Index count = 2 * at.count;
  hn::Store(PartPack{0, std::min(count, kLanes)}.Load(pairs), kTag, lanes);
  hn::Store(count > kLanes ? PartPack{kLanes, count - kLanes}.Load(pairs) : Splat(0), kTag,
            lanes + kLanes);
  hn::LoadInterleaved2(kTag, lanes, re, im);
}

// out = factor∘in, or out += conj(factor)∘in.
void FactorLine(bool adjoint, ImageFactor factor, Planes<const double> in, Index count,
                Planes<double> out) {
  ForEachPack(0, count, [=](auto at) HWY_ATTR {
    Pack c = Splat(1);
    Pack s = Splat(0);
    if (factor.pairs != nullptr) {
      LoadPairs(at, factor.pairs + 2 * at.offset, c, s);
      c *= Splat(factor.scale);
      s *= Splat(factor.scale);
    }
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

// Short lines share cache lines, and are not padded.
Index Pitch(Index length) { return length < 64 ? length : PaddedStride(length); }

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
    lines_.emplace_back(grid_[a], Lines(a));
    for (Index k = 0; k < grid_[a]; ++k) places_[a].push_back(k * strides_[a]);
    for (Index u = 0; u < image_[a]; ++u)
      pixels_[a].push_back(static_cast<Position>((u + grid_[a] - image_[a] / 2) % grid_[a]));
  }
}

Index PaddedFourier::BundlesInBlock(int axis) const {
  return (Lines(axis) + lines_[axis].width() - 1) / lines_[axis].width();
}

template <typename Body>
void PaddedFourier::ForEachBundle(int axis, Body body) const {
  const Index width = lines_[axis].width();
  const Index bundles = BundlesInBlock(axis);
  ForEachBand(Blocks(axis) * bundles, 4 * width * grid_[axis], [&](Index begin, Index end) {
    Bundle bundle = lines_[axis].MakeBundle();
    for (Index task = begin; task < end; ++task) {
      const Index first = task % bundles * width;
      body(bundle, task, task / bundles, first, std::min(width, Lines(axis) - first));
    }
  });
}

void PaddedFourier::Transform(int axis, const Work& work, Index task, Index count,
                              const Strip& strip, Bundle& bundle) const {
  const BundleFourier& fourier = lines_[axis];
  const Positions& taken = work.forward ? pixels_[axis] : fourier.places();
  const Positions& given = work.adjoint ? pixels_[axis] : fourier.places();
  bundle.Load(0, taken, strip.start.re, strip.steps, count);
  bundle.Load(1, taken, strip.start.im, strip.steps, count);
  if (work.forward) {
    bundle.Clear(image_[axis] - image_[axis] / 2, grid_[axis] - image_[axis]);
    fourier.Forward(bundle);
  }
  const std::size_t size = grid_[axis] * fourier.width();
  if (work.filter != nullptr) bundle.Multiply({work.filter + task * size, size});
  if (work.adjoint) fourier.Adjoint(bundle);
  bundle.Store(0, given, 1, strip.start.re, strip.steps, count);
  bundle.Store(1, given, 1, strip.start.im, strip.steps, count);
}

void PaddedFourier::PassRows(const Work& work, Input image, ImageFactor factor,
                             Planes<double> sum) {
  const auto multiply = HWY_DYNAMIC_DISPATCH(FactorLine);
  const Index width = image_[2];
  ForEachBundle(2, [&](Bundle& bundle, Index task, Index block, Index first, Index count) {
    const Strip rows{PlanesOf(work_) + (block * strides_[0] + first * strides_[1]),
                     {1, strides_[1]}};
    const auto each_row = [&](auto visit) {
      for (Index row = 0; row < count; ++row) {
        const Index i = (block * image_[1] + first + row) * width;
        visit(i, factor + i, rows.start + row * strides_[1]);
      }
    };
    if (image.re != nullptr) {
      each_row([&](Index i, ImageFactor weights, Planes<double> line) {
        multiply(false, weights, image + i, width, line);
      });
    }
    if (work.forward || work.adjoint) Transform(2, work, task, count, rows, bundle);
    if (sum.re != nullptr) {
      each_row([&](Index i, ImageFactor weights, Planes<double> line) {
        multiply(true, weights, {line.re, line.im}, width, sum + i);
      });
    }
  });
}

void PaddedFourier::PassColumns(int axis, const Work& work) {
  if (grid_[axis] == 1) return;
  ForEachBundle(axis, [&](Bundle& bundle, Index task, Index block, Index first, Index count) {
    const Strip columns{PlanesOf(work_) + (block * strides_[1 - axis] + first),
                        {strides_[axis], 1}};
    Transform(axis, work, task, count, columns, bundle);
  });
}

void PaddedFourier::Forward(Input image, ImageFactor factor) {
  PassRows({.forward = true}, image, factor, {});
  for (const int axis : {1, 0}) PassColumns(axis, {.forward = true});
}

void PaddedFourier::AddAdjoint(ImageFactor factor, Planes<double> image) {
  for (const int axis : {0, 1}) PassColumns(axis, {.adjoint = true});
  PassRows({.adjoint = true}, {}, factor, image);
}

PaddedFourier::Filter PaddedFourier::MakeFilter(
    std::array<bool, 3> varies, absl::FunctionRef<double(const Triple&)> value) const {
  for (int a = 0; a < 3; ++a) varies[a] = varies[a] && grid_[a] > 1;
  const int first = FirstAxis(varies);
  varies[first] = true;
  // The filter lies as the bundles of its pass do. It makes up for the gain of the transforms that
  // are left out.
  const int outer = first == 0 ? 1 : 0;
  const int inner = first == 2 ? 1 : 2;
  double gain = 1;
  for (int a = 0; a < 3; ++a) gain *= varies[a] ? 1 : static_cast<double>(grid_[a]);
  const Index width = lines_[first].width();
  const Index size = width * grid_[first];
  Filter filter{varies, Vector(Blocks(first) * BundlesInBlock(first) * size)};
  const Positions& places = lines_[first].places();
  ForEachBundle(first, [&](Bundle& /*bundle*/, Index task, Index block, Index line, Index count) {
    Triple k;
    k[outer] = block;
    for (k[first] = 0; k[first] < grid_[first]; ++k[first]) {
      double* entry = &filter.values[task * size + places[k[first]] * width];
      for (k[inner] = line; k[inner] < line + count; ++k[inner]) *entry++ = gain * value(k);
    }
  });
  return filter;
}

void PaddedFourier::AddFiltered(Input image, ImageFactor factor, const Filter& filter,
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
