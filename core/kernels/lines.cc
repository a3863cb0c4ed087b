#include "core/kernels/lines.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/lines.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {

void MixLinesWith(std::span<const WeightedLine> lines, Index count, double* out) {
  // Four sums at once hide the time of each addition.
  constexpr Index kSums = 4;
  Index i = 0;
  for (; i + kSums * kLanes <= count; i += kSums * kLanes) {
    Pack sums[kSums] = {Splat(0), Splat(0), Splat(0), Splat(0)};
    for (const WeightedLine& line : lines) {
#pragma GCC unroll 4
      for (Index k = 0; k < kSums; ++k) {
        sums[k] =
            hn::MulAdd(Splat(line.weight), WholePack{i + k * kLanes}.Load(line.values), sums[k]);
      }
    }
#pragma GCC unroll 4
    for (Index k = 0; k < kSums; ++k) WholePack{i + k * kLanes}.Store(sums[k], out);
  }
  ForEachPack(i, count, [&](auto at) HWY_ATTR {
    Pack sum = Splat(0);
    for (const WeightedLine& line : lines)
      sum = hn::MulAdd(Splat(line.weight), at.Load(line.values), sum);
    at.Store(sum, out);
  });
}

HWY_FLATTEN void MixLinesTwiceWith(std::span<const TwiceWeightedLine> lines, Index count,
                                   double* first, double* second) {
  const auto mix = [=](auto... at) HWY_ATTR {
    constexpr int kPacks = sizeof...(at);
    Pack sums[2][kPacks] = {{(static_cast<void>(at), Splat(0))...},
                            {(static_cast<void>(at), Splat(0))...}};
    for (const TwiceWeightedLine& line : lines) {
      const Pack values[] = {at.Load(line.values)...};
#pragma GCC unroll 4
      for (int k = 0; k < kPacks; ++k) {
        sums[0][k] = hn::MulAdd(Splat(line.weights[0]), values[k], sums[0][k]);
        sums[1][k] = hn::MulAdd(Splat(line.weights[1]), values[k], sums[1][k]);
      }
    }
    int k = 0;
    ((at.Store(sums[0][k], first), at.Store(sums[1][k++], second)), ...);
  };
  Index i = 0;
  for (; i + 4 * kLanes <= count; i += 4 * kLanes) {
    mix(WholePack{i}, WholePack{i + kLanes}, WholePack{i + 2 * kLanes}, WholePack{i + 3 * kLanes});
  }
  ForEachPack(i, count, mix);
}

void InterleaveWith(const double* first, const double* second, Index count, double* pairs) {
  Index i = 0;
  for (; i + kLanes <= count; i += kLanes) {
    hn::StoreInterleaved2(hn::LoadU(kTag, first + i), hn::LoadU(kTag, second + i), kTag,
                          pairs + 2 * i);
  }
  for (; i < count; ++i) {
    pairs[2 * i] = first[i];
    pairs[2 * i + 1] = second[i];
  }
}

void DeinterleaveWith(const double* pairs, double scale, Index count, double* first,
                      double* second) {
  Index i = 0;
  for (; i + kLanes <= count; i += kLanes) {
    Pack a;
    Pack b;
    hn::LoadInterleaved2(kTag, pairs + 2 * i, a, b);
    hn::StoreU(Splat(scale) * a, kTag, first + i);
    hn::StoreU(Splat(scale) * b, kTag, second + i);
  }
  for (; i < count; ++i) {
    first[i] = scale * pairs[2 * i];
    second[i] = scale * pairs[2 * i + 1];
  }
}

void InterleaveRunsWith(const double* first, const double* second, Index count, double* runs) {
  for (Index i = 0; i < count; i += kLanes) {
    double* run = runs + i + i / 8 * 8;
    hn::StoreU(hn::LoadU(kTag, first + i), kTag, run);
    hn::StoreU(hn::LoadU(kTag, second + i), kTag, run + 8);
  }
}

void DeinterleaveRunsWith(const double* runs, double scale, Index count, double* first,
                          double* second) {
  for (Index i = 0; i < count; i += kLanes) {
    const double* run = runs + i + i / 8 * 8;
    hn::StoreU(Splat(scale) * hn::LoadU(kTag, run), kTag, first + i);
    hn::StoreU(Splat(scale) * hn::LoadU(kTag, run + 8), kTag, second + i);
  }
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(MixLinesWith);
HWY_EXPORT(MixLinesTwiceWith);
HWY_EXPORT(InterleaveWith);
HWY_EXPORT(DeinterleaveWith);
HWY_EXPORT(InterleaveRunsWith);
HWY_EXPORT(DeinterleaveRunsWith);

void MixLines(std::span<const WeightedLine> lines, Index count, double* out) {
  HWY_DYNAMIC_DISPATCH(MixLinesWith)(lines, count, out);
}

void MixLinesTwice(std::span<const TwiceWeightedLine> lines, Index count, double* first,
                   double* second) {
  HWY_DYNAMIC_DISPATCH(MixLinesTwiceWith)(lines, count, first, second);
}

void Interleave(const double* first, const double* second, Index count, double* pairs) {
  HWY_DYNAMIC_DISPATCH(InterleaveWith)(first, second, count, pairs);
}

void Deinterleave(const double* pairs, double scale, Index count, double* first, double* second) {
  HWY_DYNAMIC_DISPATCH(DeinterleaveWith)(pairs, scale, count, first, second);
}

void InterleaveRuns(const double* first, const double* second, Index count, double* runs) {
  HWY_DYNAMIC_DISPATCH(InterleaveRunsWith)(first, second, count, runs);
}

void DeinterleaveRuns(const double* runs, double scale, Index count, double* first,
                      double* second) {
  HWY_DYNAMIC_DISPATCH(DeinterleaveRunsWith)(runs, scale, count, first, second);
}

}  // namespace pursuit
#endif  // HWY_ONCE
