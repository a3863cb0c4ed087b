#include "core/kernels/resampling.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/resampling.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {

void ResamplePiece(Index begin, Index end, const Resampling& how, const double* line, double* sum) {
  const hn::RebindToSigned<Tag> integers;
  // Adding this leaves a whole number in the low bits, which converts it on any vector unit.
  const Pack magic = Splat(0x1.8p52);
  const Pack start = Splat(how.start);
  const Pack step = Splat(how.step);
  const Pack height = Splat(how.height);
  const Pack slope = Splat(how.slope);
  Pack k = hn::Iota(kTag, static_cast<double>(begin));
  ForEachPack(begin, end, [&](auto at) HWY_ATTR {
    const Pack place = hn::MulAdd(k, step, start);
    const Pack below = hn::Floor(place);
    const auto j = hn::BitCast(integers, below + magic) - hn::BitCast(integers, magic);
    const Pack fall = slope * (place - below);
    const Pack left = hn::Max(height - fall, Splat(0));
    const Pack right = hn::Max(height - slope + fall, Splat(0));
    const Pack part = hn::MulAdd(left, hn::GatherIndex(kTag, line, j), at.Load(sum));
    at.Store(hn::MulAdd(right, hn::GatherIndex(kTag, line + 1, j), part), sum);
    k += Splat(kLanes);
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
