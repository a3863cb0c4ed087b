// What the Highway kernels share. Included once for each instruction set, hence the guard.

#if defined(PURSUIT_CORE_KERNELS_SIMD_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef PURSUIT_CORE_KERNELS_SIMD_INL_H_
#undef PURSUIT_CORE_KERNELS_SIMD_INL_H_
#else
#define PURSUIT_CORE_KERNELS_SIMD_INL_H_
#endif

#include <algorithm>

#include "core/kernels/vector.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::ScalableTag<double>;
using Pack = hn::Vec<Tag>;

inline constexpr Tag kTag;
inline constexpr Index kLanes = hn::MaxLanes(kTag);

HWY_INLINE Pack Splat(double value) { return hn::Set(kTag, value); }
HWY_INLINE double Sum(Pack pack) { return hn::GetLane(hn::SumOfLanes(kTag, pack)); }
HWY_INLINE double Largest(Pack pack) { return hn::GetLane(hn::MaxOfLanes(kTag, pack)); }

// Swaps a's lanes whose index has the bit kSpan set with b's lanes whose index has it clear.
template <int kSpan, typename V>
HWY_INLINE void ExchangeLanes(V& a, V& b) {
  const V first = a;
  const hn::DFromV<V> tag;
  if constexpr (kSpan == 1) {
    a = InterleaveLower(tag, first, b);
    b = InterleaveUpper(tag, first, b);
  } else if constexpr (2 * kSpan == kLanes) {
    a = ConcatLowerLower(tag, b, first);
    b = ConcatUpperUpper(tag, b, first);
  } else {
    a = OddEvenBlocks(SwapAdjacentBlocks(b), first);
    b = OddEvenBlocks(b, SwapAdjacentBlocks(first));
  }
}

// Transposes the square of kLanes packs.
template <int kSpan = 1>
HWY_INLINE void TransposePacks([[maybe_unused]] Pack* packs) {
  if constexpr (kSpan < kLanes) {
#pragma GCC unroll 8
    for (int i = 0; i < kLanes; ++i) {
      if ((i & kSpan) == 0) ExchangeLanes<kSpan>(packs[i], packs[i + kSpan]);
    }
    TransposePacks<2 * kSpan>(packs);
  }
}

// A whole pack at one offset of any vector.
struct WholePack {
  HWY_INLINE Pack Load(const double* from) const { return hn::LoadU(kTag, from + offset); }
  HWY_INLINE void Store(Pack pack, double* to) const { hn::StoreU(pack, kTag, to + offset); }

  Index offset;
};

// The entries after the last whole pack. The missing lanes read as zero.
struct PartPack {
  HWY_INLINE Pack Load(const double* from) const {
#if HWY_MEM_OPS_MIGHT_FAULT
    HWY_ALIGN double lanes[kLanes] = {};
    std::copy_n(from + offset, count, lanes);
    return hn::Load(kTag, lanes);
#else
    return hn::MaskedLoad(hn::FirstN(kTag, count), kTag, from + offset);
#endif
  }
  HWY_INLINE void Store(Pack pack, double* to) const {
#if HWY_MEM_OPS_MIGHT_FAULT
    HWY_ALIGN double lanes[kLanes];
    hn::Store(pack, kTag, lanes);
    std::copy_n(lanes, count, to + offset);
#else
    hn::BlendedStore(pack, hn::FirstN(kTag, count), kTag, to + offset);
#endif
  }

  Index offset;
  Index count;
};

// Calls body(at) for each pack of [begin, end), where `at` loads and stores that pack.
template <typename Body>
HWY_INLINE void ForEachPack(Index begin, Index end, Body body) {
  Index i = begin;
  for (; i + kLanes <= end; i += kLanes) body(WholePack{i});
  if (i < end) body(PartPack{i, end - i});
}

// Folds total = body(at, total) over the packs of [begin, end), in four chains so that the
// additions overlap, and joins the chains with `join`.
template <typename Body, typename Join>
HWY_INLINE Pack Fold(Index begin, Index end, Body body, Join join) {
  Pack a = Splat(0);
  Pack b = a;
  Pack c = a;
  Pack d = a;
  Index i = begin;
  for (; i + 4 * kLanes <= end; i += 4 * kLanes) {
    a = body(WholePack{i}, a);
    b = body(WholePack{i + kLanes}, b);
    c = body(WholePack{i + 2 * kLanes}, c);
    d = body(WholePack{i + 3 * kLanes}, d);
  }
  ForEachPack(i, end, [&](auto at) HWY_ATTR { a = body(at, a); });
  return join(join(a, b), join(c, d));
}

template <typename Body>
HWY_INLINE double SumOver(Index begin, Index end, Body body) {
  return Sum(Fold(begin, end, body, [](Pack a, Pack b) HWY_ATTR { return hn::Add(a, b); }));
}

// The result is at least 0.
template <typename Body>
HWY_INLINE double MaxOver(Index begin, Index end, Body body) {
  return Largest(Fold(begin, end, body, [](Pack a, Pack b) HWY_ATTR { return hn::Max(a, b); }));
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // PURSUIT_CORE_KERNELS_SIMD_INL_H_
