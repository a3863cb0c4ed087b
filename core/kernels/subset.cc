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
// bits serve the other targets and the last few entries.

void GatherPiece(Index begin, Index end, const std::uint8_t* bits, const double* full,
                 double* packed) {
  Index i = begin;
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
  for (; i + 8 <= end; i += 8) {
    const int count = std::popcount(bits[i / 8]);
    const __m512d members = _mm512_maskz_compress_pd(bits[i / 8], _mm512_loadu_pd(full + i));
    _mm512_mask_storeu_pd(packed, (1U << count) - 1, members);
    packed += count;
  }
#endif
  for (; i < end; i += 8) {
    for (unsigned byte = bits[i / 8]; byte != 0; byte &= byte - 1) {
      *packed++ = full[i + std::countr_zero(byte)];
    }
  }
}

void ScatterPiece(Index begin, Index end, const std::uint8_t* bits, const double* packed,
                  double* full) {
  Index i = begin;
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
  for (; i + 8 <= end; i += 8) {
    const int count = std::popcount(bits[i / 8]);
    const __m512d members = _mm512_maskz_loadu_pd((1U << count) - 1, packed);
    _mm512_storeu_pd(full + i, _mm512_maskz_expand_pd(bits[i / 8], members));
    packed += count;
  }
#endif
  std::fill(full + i, full + end, 0.0);
  for (; i < end; i += 8) {
    for (unsigned byte = bits[i / 8]; byte != 0; byte &= byte - 1) {
      full[i + std::countr_zero(byte)] = *packed++;
    }
  }
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(GatherPiece);
HWY_EXPORT(ScatterPiece);

Subset::Subset(Index size, std::span<const Position> members)
    : size_(size), bits_((size + 7) / 8), before_(size / PieceLength(size) + 2) {
  for (const Position i : members) bits_[i / 8] |= 1U << (i % 8);
  const Index bytes_per_piece = PieceLength(size) / 8;
  for (Index piece = 0, i = 0; i < std::ssize(bits_); ++piece) {
    const Index end = std::min(std::ssize(bits_), i + bytes_per_piece);
    for (; i < end; ++i) before_[piece + 1] += std::popcount(bits_[i]);
  }
  std::partial_sum(before_.begin(), before_.end(), before_.begin());
}

void Subset::Gather(View full, Span packed) const {
  ForEachPiece(size_, [&](Index begin, Index end) {
    double* first = packed.data() + before_[begin / PieceLength(size_)];
    HWY_DYNAMIC_DISPATCH(GatherPiece)(begin, end, bits_.data(), full.data(), first);
  });
}

void Subset::Scatter(View packed, Span full) const {
  ForEachPiece(size_, [&](Index begin, Index end) {
    const double* first = packed.data() + before_[begin / PieceLength(size_)];
    HWY_DYNAMIC_DISPATCH(ScatterPiece)(begin, end, bits_.data(), first, full.data());
  });
}

}  // namespace pursuit
#endif  // HWY_ONCE
