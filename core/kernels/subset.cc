#include "core/kernels/subset.h"

#include <bit>
#include <numeric>

#include "core/kernels/pieces.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/subset.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {

// Only AVX-512 has instructions for these, and this Highway has no Expand. The loops over single
// bits serve the other targets and the last few members, so that no access needs a mask.

// An expanding load that misses the cache holds up all that follow it.
[[maybe_unused]] constexpr Index kAhead = 256;

void GatherPiece(Index begin, Index end, const std::uint8_t* bits, const double* full,
                 Span members) {
  double* packed = members.data();
  Index i = begin;
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
  for (; members.data() + members.size() - packed >= 8; i += 8) {
    const unsigned byte = bits[i >> 3];
    _mm512_storeu_pd(packed, _mm512_maskz_compress_pd(byte, _mm512_loadu_pd(full + i)));
    packed += hwy::PopCount(byte);
  }
#endif
  for (; i < end; i += 8) {
    for (unsigned byte = bits[i >> 3]; byte != 0; byte &= byte - 1) {
      *packed++ = full[i + std::countr_zero(byte)];
    }
  }
}

void ScatterPiece(Index begin, Index end, const std::uint8_t* bits, View members, double* full) {
  const double* packed = members.data();
  Index i = begin;
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
  for (; members.data() + members.size() - packed >= 8; i += 8) {
    const unsigned byte = bits[i >> 3];
    __builtin_prefetch(packed + kAhead);
    _mm512_storeu_pd(full + i, _mm512_maskz_expand_pd(byte, _mm512_loadu_pd(packed)));
    packed += hwy::PopCount(byte);
  }
#endif
  std::fill(full + i, full + end, 0.0);
  for (; i < end; i += 8) {
    for (unsigned byte = bits[i >> 3]; byte != 0; byte &= byte - 1) {
      full[i + std::countr_zero(byte)] = *packed++;
    }
  }
}

double SubtractPiece(Index begin, Index end, const std::uint8_t* bits, View members, double* full) {
  const double* packed = members.data();
  double squares = 0;
  Index i = begin;
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
  // Two sums, so that their additions overlap.
  Pack sums[2] = {Splat(0), Splat(0)};
  while (members.data() + members.size() - packed >= 16) {
#pragma GCC unroll 2
    for (Pack& sum : sums) {
      const unsigned byte = bits[i >> 3];
      __builtin_prefetch(packed + kAhead);
      const Pack miss{_mm512_maskz_sub_pd(
          byte, _mm512_maskz_expand_pd(byte, _mm512_loadu_pd(packed)), _mm512_loadu_pd(full + i))};
      hn::StoreU(miss, kTag, full + i);
      sum = hn::MulAdd(miss, miss, sum);
      packed += hwy::PopCount(byte);
      i += 8;
    }
  }
  squares = Sum(sums[0] + sums[1]);
#endif
  for (; i < end; i += 8) {
    double misses[8] = {};
    for (unsigned byte = bits[i >> 3]; byte != 0; byte &= byte - 1) {
      const int k = std::countr_zero(byte);
      misses[k] = *packed++ - full[i + k];
      squares += misses[k] * misses[k];
    }
    // A copy of constant length is a few moves, and not a call.
    if (end - i >= 8) {
      std::copy_n(misses, 8, full + i);
    } else {
      std::copy_n(misses, end - i, full + i);
    }
  }
  return squares;
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(GatherPiece);
HWY_EXPORT(ScatterPiece);
HWY_EXPORT(SubtractPiece);

Subset::Subset(Index size, std::span<const Position> members)
    : size_(size), bits_((size + 7) / 8), before_(size / kStep + 2) {
  for (const Position i : members) bits_[i / 8] |= 1U << (i % 8);
  for (Index i = 0; i < std::ssize(bits_); ++i)
    before_[8 * i / kStep + 1] += std::popcount(bits_[i]);
  std::partial_sum(before_.begin(), before_.end(), before_.begin());
}

template <typename Values>
Values Subset::Members(Values packed, Index begin, Index end) const {
  static_assert(kPieceStep % kStep == 0);
  const Index first = before_[begin / kStep];
  return packed.subspan(first, before_[(end + kStep - 1) / kStep] - first);
}

void Subset::Gather(View full, Span packed) const {
  ForEachPiece(size_, [&](Index begin, Index end) {
    HWY_DYNAMIC_DISPATCH(GatherPiece)
    (begin, end, bits_.data(), full.data(), Members(packed, begin, end));
  });
}

void Subset::Scatter(View packed, Span full) const {
  ForEachPiece(size_, [&](Index begin, Index end) {
    HWY_DYNAMIC_DISPATCH(ScatterPiece)
    (begin, end, bits_.data(), Members(packed, begin, end), full.data());
  });
}

double Subset::SubtractFrom(View packed, Index begin, Index end, Span full) const {
  return HWY_DYNAMIC_DISPATCH(SubtractPiece)(begin, end, bits_.data(), Members(packed, begin, end),
                                             full.data());
}

}  // namespace pursuit
#endif  // HWY_ONCE
