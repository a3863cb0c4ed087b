#include "core/kernels/bundle.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/bundle.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {
namespace {

constexpr Index kWidth = Bundle::kWidest;
constexpr Index kEntry = 2 * kWidth;

HWY_INLINE Index LanesOf(WholePack /*at*/) { return kLanes; }
HWY_INLINE Index LanesOf(PartPack at) { return at.count; }

}  // namespace

void LoadBundle(Bundle::Places places, const double* lines, LineSteps steps, Index count,
                double* part) {
  const Index length = std::ssize(places);
  if (steps.along != 1) {
    for (Index j = 0; j < length; ++j) {
      double* to = part + kEntry * places[j];
      if (count < kWidth) std::fill_n(to, kWidth, 0.0);
      ForEachPack(0, count, [&](auto at) HWY_ATTR {
        hn::StoreU(at.Load(lines + j * steps.along), kTag, to + at.offset);
      });
    }
    return;
  }
  for (Index first = 0; first < kWidth; first += kLanes) {
    ForEachPack(0, length, [&](auto at) HWY_ATTR {
      Pack packs[kLanes];
#pragma GCC unroll 8
      for (int i = 0; i < kLanes; ++i)
        packs[i] = first + i < count ? at.Load(lines + (first + i) * steps.across) : Splat(0);
      TransposePacks(packs);
#pragma GCC unroll 8
      for (int i = 0; i < kLanes; ++i) {
        if (i < LanesOf(at))
          hn::StoreU(packs[i], kTag, part + kEntry * places[at.offset + i] + first);
      }
    });
  }
}

void StoreBundle(Bundle::Places places, const double* part, double scale, double* lines,
                 LineSteps steps, Index count) {
  const Index length = std::ssize(places);
  const auto load = [=](Index j, Index lane) HWY_ATTR {
    return Splat(scale) * hn::LoadU(kTag, part + kEntry * places[j] + lane);
  };
  if (steps.along != 1) {
    for (Index j = 0; j < length; ++j) {
      ForEachPack(0, count,
                  [&](auto at) HWY_ATTR { at.Store(load(j, at.offset), lines + j * steps.along); });
    }
    return;
  }
  for (Index first = 0; first < count; first += kLanes) {
    ForEachPack(0, length, [&](auto at) HWY_ATTR {
      Pack packs[kLanes];
#pragma GCC unroll 8
      for (int i = 0; i < kLanes; ++i)
        packs[i] = i < LanesOf(at) ? load(at.offset + i, first) : Splat(0);
      TransposePacks(packs);
#pragma GCC unroll 8
      for (int i = 0; i < kLanes; ++i) {
        if (first + i < count) at.Store(packs[i], lines + (first + i) * steps.across);
      }
    });
  }
}

void MultiplyBundle(View factors, double* values) {
  for (Index i = 0; i < std::ssize(factors); i += kLanes) {
    const Pack factor = hn::LoadU(kTag, &factors[i]);
    double* re = values + i + i / kWidth * kWidth;
    hn::StoreU(factor * hn::LoadU(kTag, re), kTag, re);
    hn::StoreU(factor * hn::LoadU(kTag, re + kWidth), kTag, re + kWidth);
  }
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(LoadBundle);
HWY_EXPORT(StoreBundle);
HWY_EXPORT(MultiplyBundle);

void Bundle::Load(int part, Places places, const double* lines, LineSteps steps, Index count) {
  double* to = &values_[part * width_];
  if (width_ > 1) return HWY_DYNAMIC_DISPATCH(LoadBundle)(places, lines, steps, count, to);
  for (Index j = 0; j < std::ssize(places); ++j) to[2 * places[j]] = lines[j * steps.along];
}

void Bundle::Store(int part, Places places, double scale, double* lines, LineSteps steps,
                   Index count) const {
  const double* from = &values_[part * width_];
  if (width_ > 1)
    return HWY_DYNAMIC_DISPATCH(StoreBundle)(places, from, scale, lines, steps, count);
  for (Index j = 0; j < std::ssize(places); ++j)
    lines[j * steps.along] = scale * from[2 * places[j]];
}

void Bundle::Multiply(View factors) {
  if (width_ > 1) return HWY_DYNAMIC_DISPATCH(MultiplyBundle)(factors, values_.data());
  for (Index i = 0; i < 2 * std::ssize(factors); ++i) values_[i] *= factors[i / 2];
}

}  // namespace pursuit
#endif  // HWY_ONCE
