// The transform is a product of one butterfly stage for each bit of the index, in any order. A pass
// does up to four stages across packs without touching memory in between, and passes run depth
// first, so that most run in the nearest cache that holds them. The stages inside a pack are all
// arithmetic, and go one each to the highest passes, which would otherwise wait for memory.

#include "core/kernels/hadamard.h"

#include <array>
#include <bit>
#include <numeric>

#include "core/kernels/execution.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/hadamard.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {
namespace {

// Half the vector registers.
constexpr int kLeafPacks = kLanes == 8 ? 16 : 8;
constexpr Index kLeaf = kLeafPacks * kLanes;
constexpr int kInnerStages = std::countr_zero(static_cast<unsigned>(kLanes));

// Leaves come in bursts, which the processor does not foresee. It ignores a fetch past the end.
constexpr Index kAhead = 2048;

// From this size on, the blocks and the joining pass are shared among threads.
constexpr Index kThreadedSize = Index{1} << 17;
constexpr Index kThreadedPieces = 16;

template <int kCount>
HWY_INLINE void Butterflies(Pack* packs) {
  if constexpr (kCount > 1) {
    Butterflies<kCount / 2>(packs);
    Butterflies<kCount / 2>(packs + kCount / 2);
#pragma GCC unroll 16
    for (int i = 0; i < kCount / 2; ++i) {
      const Pack first = packs[i];
      const Pack second = packs[i + kCount / 2];
      packs[i] = first + second;
      packs[i + kCount / 2] = first - second;
    }
  }
}

// −1 in the lanes whose index has bit 0, 1 or 2 set.
alignas(64) constexpr double kSigns[3][8] = {
    {1, -1, 1, -1, 1, -1, 1, -1}, {1, 1, -1, -1, 1, 1, -1, -1}, {1, 1, 1, 1, -1, -1, -1, -1}};

// The stages inside a pack for bits kFirst to kEnd − 1.
template <int kFirst, int kEnd, typename V>
HWY_INLINE V WithinPack(V v) {
  if constexpr (kFirst >= kEnd || kFirst < 0 || kFirst >= kInnerStages) {
    return v;
  } else {
    V other = v;
    if constexpr (kFirst == 0) other = Shuffle01(v);
    if constexpr (kFirst == 1) other = SwapAdjacentBlocks(v);
    if constexpr (kFirst == 2) other = ConcatLowerUpper(kTag, v, v);
    return WithinPack<kFirst + 1, kEnd>(hn::MulAdd(v, hn::Load(kTag, kSigns[kFirst]), other));
  }
}

template <int kStages>
HWY_INLINE void Leaf(const double* in, Pack scale, double* out) {
  Pack packs[kLeafPacks];
#pragma GCC unroll 16
  for (int i = 0; i < kLeafPacks; ++i) {
    if constexpr (kStages == 0) __builtin_prefetch(in + kAhead + i * kLanes, 0, 2);
    packs[i] = WithinPack<0, kStages>(scale * hn::LoadU(kTag, in + i * kLanes));
  }
  Butterflies<kLeafPacks>(packs);
#pragma GCC unroll 16
  for (int i = 0; i < kLeafPacks; ++i) hn::StoreU(packs[i], kTag, out + i * kLanes);
}

// Joins the first `count` entries of kRadix blocks that lie `stride` apart.
template <int kRadix, int kStages, bool kScaled = false>
void JoinBlocks(double* data, Index stride, Index count, double scale) {
  for (double* end = data + count; data < end; data += kLanes) {
    Pack packs[kRadix];
#pragma GCC unroll 16
    for (int i = 0; i < kRadix; ++i) {
      packs[i] = WithinPack<kStages - 1, kStages>(hn::LoadU(kTag, data + i * stride));
      if constexpr (kScaled) packs[i] *= Splat(scale);
    }
    Butterflies<kRadix>(packs);
#pragma GCC unroll 16
    for (int i = 0; i < kRadix; ++i) hn::StoreU(packs[i], kTag, data + i * stride);
  }
}

// kStages of those inside a pack are still to be done.
template <int kStages>
void Transform(const double* in, Index n, double scale, double* out) {
  constexpr int kBelow = std::max(0, kStages - 1);
  if (n == kLeaf) return Leaf<kStages>(in, Splat(scale), out);
  // The odd stages go to the lowest pass. Only there do 16 blocks not share a set of the cache.
  const Index radix = n / kLeaf <= kLeafPacks ? n / kLeaf : 8;
  const Index block = n / radix;
  const auto join = radix == 8   ? JoinBlocks<8, kStages>
                    : radix == 4 ? JoinBlocks<4, kStages>
                    : radix == 2 ? JoinBlocks<2, kStages>
                                 : JoinBlocks<kLeafPacks, kStages>;
  if (n >= kThreadedSize) {
    ParallelFor(radix,
                [=](Index i) { Transform<kBelow>(in + i * block, block, scale, out + i * block); });
    const Index piece = block / kThreadedPieces;
    ParallelFor(kThreadedPieces, [=](Index i) { join(out + i * piece, block, piece, 1); });
    return;
  }
  for (Index i = 0; i < n; i += block) {
    if (block == kLeaf) {
      Leaf<kBelow>(in + i, Splat(scale), out + i);
    } else {
      Transform<kBelow>(in + i, block, scale, out + i);
    }
  }
  join(out, block, block, 1);
}

// The first transform takes its passes from the top down and the second from the bottom up, so
// the two meet in the smallest blocks.
template <int kStages>
double RoundTrip(const HadamardMiddle& work, double* x, Index first, Index n, bool top) {
  double* data = x + first;
  if (n < 8 * kMiddleStep) {
    Transform<kStages>(data, n, work.scale, data);
    const double sum = work.middle(first, first + n);
    Transform<kStages>(data, n, top ? work.last(sum) : 1, data);
    return sum;
  }
  const Index block = n / 8;
  const auto each = [n](Index count, absl::FunctionRef<void(Index)> task) {
    if (n >= kThreadedSize) return ParallelFor(count, task);
    for (Index i = 0; i < count; ++i) task(i);
  };
  const Index pieces = n >= kThreadedSize ? kThreadedPieces : 1;
  const Index piece = block / pieces;
  each(pieces, [&](Index i) { JoinBlocks<8, kStages>(data + i * piece, block, piece, 1); });
  std::array<double, 8> sums{};
  each(8, [&](Index i) {
    sums[i] = RoundTrip<std::max(0, kStages - 1)>(work, x, first + i * block, block, false);
  });
  const double sum = std::accumulate(sums.begin(), sums.end(), 0.0);
  const double scale = top ? work.last(sum) : 1;
  const auto join = top ? JoinBlocks<8, kStages, true> : JoinBlocks<8, kStages>;
  each(pieces, [&](Index i) { join(data + i * piece, block, piece, scale); });
  return sum;
}

}  // namespace

void LongRoundTrip(const HadamardMiddle& work, double* x, Index n) {
  RoundTrip<kInnerStages>(work, x, 0, n, true);
}

void HadamardOfAnySize(const double* in, Index n, double scale, double* out) {
  if (n >= kLeaf) return Transform<kInnerStages>(in, n, scale, out);
  // Zeros after the input make the leaf's first n outputs the short transform.
  HWY_ALIGN double padded[kLeaf] = {};
  std::copy_n(in, n, padded);
  Transform<kInnerStages>(padded, kLeaf, scale, padded);
  std::copy_n(padded, n, out);
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(HadamardOfAnySize);
HWY_EXPORT(LongRoundTrip);

void Hadamard(View in, double scale, Span out) {
  HWY_DYNAMIC_DISPATCH(HadamardOfAnySize)(in.data(), std::ssize(in), scale, out.data());
}

void HadamardThereAndBack(const HadamardMiddle& work, Span x) {
  const Index n = std::ssize(x);
  if (n >= kMiddleStep) return HWY_DYNAMIC_DISPATCH(LongRoundTrip)(work, x.data(), n);
  Hadamard(x, work.scale, x);
  Hadamard(x, work.last(work.middle(0, n)), x);
}

}  // namespace pursuit
#endif  // HWY_ONCE
