// The input is a polynomial, and the output is its values at the roots of unity. A block that holds
// the remainder modulo z^2h − c² splits into those modulo z^h ∓ c by butterflies a ± c·b, with one
// factor c for the whole block. If the halves of block b are numbered 2b and 2b + 1, its factor is
// e^(−πi·r), where r is the binary fraction with b's digits in reverse.

#include "core/kernels/scrambled_fourier.h"

#include <cmath>
#include <numbers>

#include "core/kernels/execution.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/scrambled_fourier.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {
namespace {

// Sizes count doubles. A run is eight complex entries, and a leaf is eight runs.
constexpr Index kRun = 16;
constexpr Index kLeaf = 8 * kRun;
constexpr Index kThreadedSize = Index{1} << 17;
constexpr Index kThreadedPieces = 16;

struct Complex {
  Pack re;
  Pack im;
};

HWY_INLINE Complex LoadComplex(const double* from) {
  return {hn::LoadU(kTag, from), hn::LoadU(kTag, from + kRun / 2)};
}

HWY_INLINE void StoreComplex(Complex value, double* to) {
  hn::StoreU(value.re, kTag, to);
  hn::StoreU(value.im, kTag, to + kRun / 2);
}

// The factors of three levels of splits, as a heap from index 1. get(j) reads column j of a row.
struct Factors {
  template <typename Get>
  HWY_INLINE explicit Factors(Get get) {
    const Pack root = Splat(std::numbers::sqrt2 / 2);
    of[1] = {get(0), get(1)};
    of[2] = {get(2), get(3)};
    of[4] = {get(4), get(5)};
    of[6] = {root * (of[4].re + of[4].im), root * (of[4].im - of[4].re)};
#pragma GCC unroll 3
    for (int i = 2; i < 8; i += 2) of[i + 1] = {of[i].im, hn::Neg(of[i].re)};
  }

  Complex of[8];
};

template <bool kBack, int kCount, int kNode = 1>
HWY_INLINE void Split(const Factors& factors, Complex* parts) {
  if constexpr (kCount > 1) {
    constexpr int kHalf = kCount / 2;
    const Complex c = factors.of[kNode];
#pragma GCC unroll 4
    for (int i = 0; i < (kBack ? 0 : kHalf); ++i) {
      const Complex a = parts[i];
      const Complex b = parts[i + kHalf];
      parts[i] = {hn::NegMulAdd(c.im, b.im, hn::MulAdd(c.re, b.re, a.re)),
                  hn::MulAdd(c.im, b.re, hn::MulAdd(c.re, b.im, a.im))};
      parts[i + kHalf] = {a.re + a.re - parts[i].re, a.im + a.im - parts[i].im};
    }
    Split<kBack, kHalf, 2 * kNode>(factors, parts);
    Split<kBack, kHalf, 2 * kNode + 1>(factors, parts + kHalf);
#pragma GCC unroll 4
    for (int i = 0; i < (kBack ? kHalf : 0); ++i) {
      const Complex a = parts[i];
      const Complex b = parts[i + kHalf];
      const Complex d = {a.re - b.re, a.im - b.im};
      parts[i] = {a.re + b.re, a.im + b.im};
      parts[i + kHalf] = {hn::MulAdd(c.re, d.re, c.im * d.im), hn::MulSub(c.re, d.im, c.im * d.re)};
    }
  }
}

// Splits block `number` into kRadix parts that lie `stride` apart, on the first `count` of each.
template <bool kBack, int kRadix>
void Pass(MatrixView table, Index number, const double* in, Index stride, Index count,
          double* out) {
  const Factors factors([&](Index j) HWY_ATTR { return Splat(table(number, j)); });
  for (Index run = 0; run < count; run += kRun) {
    for (Index at = run; at < run + kRun / 2; at += kLanes) {
      Complex parts[kRadix];
#pragma GCC unroll 8
      for (int i = 0; i < kRadix; ++i) parts[i] = LoadComplex(in + at + i * stride);
      Split<kBack, kRadix>(factors, parts);
#pragma GCC unroll 8
      for (int i = 0; i < kRadix; ++i) StoreComplex(parts[i], out + at + i * stride);
    }
  }
}

// Transposes the two squares of a leaf, its real and its imaginary parts.
HWY_INLINE void TransposeLeaf(const double* in, double* out) {
  for (Index row = 0; row < 8; row += kLanes) {
    for (Index at = 0; at < kRun; at += kLanes) {
      Pack packs[kLanes];
#pragma GCC unroll 8
      for (int i = 0; i < kLanes; ++i) packs[i] = hn::LoadU(kTag, in + (row + i) * kRun + at);
      TransposePacks(packs);
      double* corner = out + at % 8 * kRun + at / 8 * 8 + row;
#pragma GCC unroll 8
      for (int i = 0; i < kLanes; ++i) hn::StoreU(packs[i], kTag, corner + i * kRun);
    }
  }
}

// Splits each run of a leaf into single entries. Transposed, the runs are side by side in a pack,
// and the output stays so.
template <bool kBack>
HWY_INLINE void SplitRuns(MatrixView table, Index first, double* data) {
  HWY_ALIGN double across[kLeaf];
  if (!kBack) TransposeLeaf(data, across);
  for (Index at = 0; at < 8; at += kLanes) {
    const Factors factors([&](Index j) HWY_ATTR { return hn::LoadU(kTag, &table(first + at, j)); });
    Complex parts[8];
#pragma GCC unroll 8
    for (int i = 0; i < 8; ++i) parts[i] = LoadComplex((kBack ? data : across) + at + i * kRun);
    Split<kBack, 8>(factors, parts);
#pragma GCC unroll 8
    for (int i = 0; i < 8; ++i) StoreComplex(parts[i], (kBack ? across : data) + at + i * kRun);
  }
  if (kBack) TransposeLeaf(across, data);
}

// A loop on several threads cannot be abandoned, so longer transforms take their parts in turn.
constexpr Index kLongestLoop = Index{1} << 23;

template <bool kBack>
void Transform(MatrixView table, Index number, const double* in, Index size, double* out) {
  // The odd stages go to the lowest level, where a pass is cheapest.
  const Index radix = size == kLeaf ? 8 : std::min<Index>(8, size / kLeaf);
  const Index part = size / radix;
  const auto pass = radix == 8 ? Pass<kBack, 8> : radix == 4 ? Pass<kBack, 4> : Pass<kBack, 2>;
  const auto split = [&] {
    if (size < kThreadedSize) return pass(table, number, in, part, part, out);
    const Index piece = part / kThreadedPieces;
    ParallelFor(kThreadedPieces, [&](Index i) {
      pass(table, number, in + i * piece, part, piece, out + i * piece);
    });
  };
  const auto descend = [&](Index i) {
    Transform<kBack>(table, radix * number + i, out + i * part, part, out + i * part);
  };
  if (size >= kThreadedSize) AbandonIfOverdue();
  if (!kBack) split();
  if (size == kLeaf) {
    SplitRuns<kBack>(table, 8 * number, out);
  } else if (size >= kThreadedSize && size <= kLongestLoop) {
    ParallelFor(radix, descend);
  } else {
    for (Index i = 0; i < radix; ++i) descend(i);
  }
  if (kBack) split();
}

}  // namespace

void ScrambledTransform(bool back, MatrixView table, const double* in, Index size, double* out) {
  if (back) return Transform<true>(table, 0, in, size, out);
  Transform<false>(table, 0, in, size, out);
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(ScrambledTransform);

Index ReversedBits(Index n, Index i) {
  auto bits = __builtin_bswap64(static_cast<std::uint64_t>(i));
  bits = (bits & 0x0f0f0f0f0f0f0f0f) << 4 | (bits >> 4 & 0x0f0f0f0f0f0f0f0f);
  bits = (bits & 0x3333333333333333) << 2 | (bits >> 2 & 0x3333333333333333);
  bits = (bits & 0x5555555555555555) << 1 | (bits >> 1 & 0x5555555555555555);
  return static_cast<Index>(bits >> 1 >> (63 - std::countr_zero(static_cast<std::uint64_t>(n))));
}

// The spare rows keep the columns from sharing a set of the cache.
ScrambledFourier::ScrambledFourier(Index n) : n_(n), factors_(6 * (n / 8 + 8)) {
  const MatrixSpan factors(factors_, n / 8 + 8);
  for (Index b = 0; b < n / 8; ++b) {
    if (b % 65536 == 0) AbandonIfOverdue();
    double angle =
        -std::numbers::pi * static_cast<double>(ReversedBits(n, b)) / static_cast<double>(n);
    for (Index j = 0; j < 6; j += 2, angle /= 2) {
      factors(b, j) = std::cos(angle);
      factors(b, j + 1) = std::sin(angle);
    }
  }
}

Index ScrambledFourier::OutputPlace(Index k) const {
  const Index block = ReversedBits(n_, k);
  return InputPlace(block / 64 * 64 + block % 8 * 8 + block / 8 % 8);
}

void ScrambledFourier::Forward(View in, Span out) const {
  HWY_DYNAMIC_DISPATCH(ScrambledTransform)(false, table(), in.data(), 2 * n_, out.data());
}

void ScrambledFourier::Backward(Span data) const {
  HWY_DYNAMIC_DISPATCH(ScrambledTransform)(true, table(), data.data(), 2 * n_, data.data());
}

}  // namespace pursuit
#endif  // HWY_ONCE
