#include "core/kernels/resampling.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/resampling.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {

// The entries that a pack of places needs lie within two packs of the line. Looking them up there
// is several times as quick as gathering them.
void ResamplePiece(Index begin, Index end, const Resampling& how, const double* line, double* sum) {
  const hn::RebindToSigned<Tag> integers;
  // Adding this leaves a whole number in the low bits, which converts it on any vector unit.
  const Pack magic = Splat(0x1.8p52);
  const Pack height = Splat(how.height);
  const Pack slope = Splat(how.slope);
  const Pack rest = Splat(how.height - how.slope);
  const double step = how.step;
  const double lowest = std::min(0.0, (kLanes - 1) * step);
  const Pack offsets = hn::Iota(kTag, 0) * Splat(step) - Splat(lowest);
  const double start = how.start + lowest;
  ForEachPack(begin, end, [=](auto at) HWY_ATTR {
    const double least = start + static_cast<double>(at.offset) * step;
    // Counted from the margin's start, places are positive, and a cast rounds them down.
    const Index first = static_cast<Index>(least + kLineMargin) - kLineMargin;
    const Pack place = hn::Max(offsets + Splat(least - static_cast<double>(first)), Splat(0));
    const Pack below = hn::Floor(place);
    const auto lanes = hn::IndicesFromVec(
        kTag, hn::And(hn::BitCast(integers, below + magic), hn::Set(integers, kLanes - 1)));
    const auto is_near = hn::Lt(below, Splat(kLanes));
    const auto look_up = [=](const double* window) HWY_ATTR {
      return hn::IfThenElse(is_near, hn::TableLookupLanes(hn::LoadU(kTag, window), lanes),
                            hn::TableLookupLanes(hn::LoadU(kTag, window + kLanes), lanes));
    };
    const double* window = line + first;
    const Pack left = hn::Max(hn::NegMulAdd(slope, place - below, height), Splat(0));
    const Pack right = hn::Max(hn::MulAdd(slope, place - below, rest), Splat(0));
    const Pack part = hn::MulAdd(left, look_up(window), at.Load(sum));
    at.Store(hn::MulAdd(right, look_up(window + 1), part), sum);
  });
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(ResamplePiece);

void AddResampled(const Resampling& how, View line, Span sum) {
  // The k whose places lie from −1 to the line's length.
  const auto reaching = [&](double place) {
    return std::clamp((place - how.start) / how.step, -1.0, static_cast<double>(sum.size()));
  };
  const double one = reaching(-1);
  const double other = reaching(static_cast<double>(line.size()));
  const Index begin = std::max<Index>(0, static_cast<Index>(std::min(one, other)));
  const Index end = std::min(std::ssize(sum), static_cast<Index>(std::max(one, other) + 1));
  if (begin < end) HWY_DYNAMIC_DISPATCH(ResamplePiece)(begin, end, how, line.data(), sum.data());
}

}  // namespace pursuit
#endif  // HWY_ONCE
