// The transform is a product of one butterfly stage for each bit of the index, in any order. A
// leaf does the stages inside a pack and then across a block of packs, without touching memory in
// between. Above the leaves each pass joins up to eight finished blocks, depth first, so that most
// passes run in the nearest cache that holds them.

#include "core/kernels/hadamard.h"

#include <bit>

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

template <typename V>
HWY_INLINE V WithinPack(V v) {
#if HWY_TARGET != HWY_SCALAR
  v = hn::MulAdd(v, hn::Load(kTag, kSigns[0]), hn::Shuffle01(v));
  if constexpr (kLanes >= 4) v = hn::MulAdd(v, hn::Load(kTag, kSigns[1]), SwapAdjacentBlocks(v));
  if constexpr (kLanes >= 8) {
    v = hn::MulAdd(v, hn::Load(kTag, kSigns[2]), hn::ConcatLowerUpper(kTag, v, v));
  }
#endif
  return v;
}

HWY_INLINE void Leaf(const double* in, Pack scale, double* out) {
  Pack packs[kLeafPacks];
#pragma GCC unroll 16
  for (int i = 0; i < kLeafPacks; ++i) {
    packs[i] = WithinPack(scale * hn::LoadU(kTag, in + i * kLanes));
  }
  Butterflies<kLeafPacks>(packs);
#pragma GCC unroll 16
  for (int i = 0; i < kLeafPacks; ++i) hn::StoreU(packs[i], kTag, out + i * kLanes);
}

// Joins the first `count` entries of kRadix blocks that lie `stride` apart.
template <int kRadix>
void JoinBlocks(double* data, Index stride, Index count) {
  for (double* end = data + count; data < end; data += kLanes) {
    Pack packs[kRadix];
#pragma GCC unroll 16
    for (int i = 0; i < kRadix; ++i) packs[i] = hn::LoadU(kTag, data + i * stride);
    Butterflies<kRadix>(packs);
#pragma GCC unroll 16
    for (int i = 0; i < kRadix; ++i) hn::StoreU(packs[i], kTag, data + i * stride);
  }
}

void Transform(const double* in, Index n, double scale, double* out) {
  // The odd stages go to the lowest level, where a pass is cheapest.
  const Index radix = std::min<Index>(8, n / kLeaf);
  const Index block = n / radix;
  const auto join = radix == 8 ? JoinBlocks<8> : radix == 4 ? JoinBlocks<4> : JoinBlocks<2>;
  if (n >= kThreadedSize) {
    ParallelFor(radix, [=](Index i) { Transform(in + i * block, block, scale, out + i * block); });
    const Index piece = block / kThreadedPieces;
    ParallelFor(kThreadedPieces, [=](Index i) { join(out + i * piece, block, piece); });
    return;
  }
  for (Index i = 0; i < n; i += block) {
    if (block == kLeaf) {
      Leaf(in + i, Splat(scale), out + i);
    } else {
      Transform(in + i, block, scale, out + i);
    }
  }
  if (radix > 1) join(out, block, block);
}

}  // namespace

void HadamardOfAnySize(const double* in, Index n, double scale, double* out) {
  if (n >= kLeaf) return Transform(in, n, scale, out);
  // Zeros after the input make the leaf's first n outputs the short transform.
  HWY_ALIGN double padded[kLeaf] = {};
  std::copy_n(in, n, padded);
  Transform(padded, kLeaf, scale, padded);
  std::copy_n(padded, n, out);
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(HadamardOfAnySize);

void Hadamard(View in, double scale, Span out) {
  HWY_DYNAMIC_DISPATCH(HadamardOfAnySize)(in.data(), std::ssize(in), scale, out.data());
}

}  // namespace pursuit
#endif  // HWY_ONCE
