// Cooley and Tukey's splitting by frequency, in place. The transform's matrix is symmetric, so its
// adjoint is the same stages transposed and in reverse, with the real and imaginary parts swapped.

#include "core/kernels/bundle_fourier.h"

#include <cmath>
#include <numbers>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/bundle_fourier.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {
namespace {

constexpr Index kWidth = Bundle::kWidest;
constexpr Index kEntry = 2 * kWidth;
// Stands for an odd radix that is known only at run time, and is less than this.
constexpr int kAnyOdd = 64;

struct Complex {
  Pack re;
  Pack im;
};

HWY_INLINE Complex Plus(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
HWY_INLINE Complex Minus(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
// a + ib and a − ib.
HWY_INLINE Complex PlusI(Complex a, Complex b) { return {a.re - b.im, a.im + b.re}; }
HWY_INLINE Complex MinusI(Complex a, Complex b) { return {a.re + b.im, a.im - b.re}; }
HWY_INLINE Complex Times(double re, double im, Complex a) {
  return {hn::NegMulAdd(Splat(im), a.im, Splat(re) * a.re),
          hn::MulAdd(Splat(im), a.re, Splat(re) * a.im)};
}
HWY_INLINE Complex AddTimes(double factor, Complex a, Complex sum) {
  return {hn::MulAdd(Splat(factor), a.re, sum.re), hn::MulAdd(Splat(factor), a.im, sum.im)};
}

// Some lanes of the entries that lie `stride` apart.
struct Entries {
  HWY_INLINE Complex Get(Index j) const {
    return {hn::LoadU(kTag, re + j * stride), hn::LoadU(kTag, im + j * stride)};
  }
  HWY_INLINE void Put(Index j, Complex value) const {
    hn::StoreU(value.re, kTag, re + j * stride);
    hn::StoreU(value.im, kTag, im + j * stride);
  }

  double* re;
  double* im;
  Index stride;
};

// Each butterfly takes all its inputs from get(j), and then gives its outputs to put(k, value).
template <typename Put>
HWY_INLINE void Four(Complex a, Complex b, Complex c, Complex d, int first, int step, Put put) {
  put(first, Plus(Plus(a, c), Plus(b, d)));
  put(first + step, MinusI(Minus(a, c), Minus(b, d)));
  put(first + 2 * step, Minus(Plus(a, c), Plus(b, d)));
  put(first + 3 * step, PlusI(Minus(a, c), Minus(b, d)));
}

template <int kRadix, typename Get, typename Put>
HWY_INLINE void EvenButterfly(Get get, Put put) {
  Complex sums[kRadix / 2];
  Complex differences[kRadix / 2];
#pragma GCC unroll 4
  for (int j = 0; j < kRadix / 2; ++j) {
    const Complex a = get(j);
    const Complex b = get(j + kRadix / 2);
    sums[j] = Plus(a, b);
    differences[j] = Minus(a, b);
  }
  if constexpr (kRadix == 2) {
    put(0, sums[0]);
    put(1, differences[0]);
  } else if constexpr (kRadix == 4) {
    put(0, Plus(sums[0], sums[1]));
    put(1, MinusI(differences[0], differences[1]));
    put(2, Minus(sums[0], sums[1]));
    put(3, PlusI(differences[0], differences[1]));
  } else {
    constexpr double kRoot = std::numbers::sqrt2 / 2;
    Four(sums[0], sums[1], sums[2], sums[3], 0, 2, put);
    Four(differences[0], Times(kRoot, -kRoot, differences[1]),
         {differences[2].im, hn::Neg(differences[2].re)}, Times(-kRoot, -kRoot, differences[3]), 1,
         2, put);
  }
}

// `roots` has the radix's own roots of unity.
template <int kRadix, typename Get, typename Put>
HWY_INLINE void OddButterfly(int radix, const double* roots, Get get, Put put) {
  Complex sums[kRadix / 2 + 1];
  Complex differences[kRadix / 2 + 1];
  const Complex first = get(0);
  Complex total = first;
#pragma GCC unroll 3
  for (int j = 1; j <= radix / 2; ++j) {
    const Complex a = get(j);
    const Complex b = get(radix - j);
    sums[j] = Plus(a, b);
    differences[j] = Minus(a, b);
    total = Plus(total, sums[j]);
  }
  put(0, total);
#pragma GCC unroll 3
  for (int k = 1; k <= radix / 2; ++k) {
    Complex even = first;
    Complex odd = {Splat(0), Splat(0)};
    int turn = 0;
#pragma GCC unroll 3
    for (int j = 1; j <= radix / 2; ++j) {
      turn += turn + k < radix ? k : k - radix;
      even = AddTimes(roots[2 * turn], sums[j], even);
      odd = AddTimes(roots[2 * turn + 1], differences[j], odd);
    }
    put(k, PlusI(even, odd));
    put(radix - k, MinusI(even, odd));
  }
}

// Splits each block of `size` entries into `radix` blocks, or is the transpose of that.
template <int kRadix, bool kTransposed>
HWY_FLATTEN void Stage(int any_radix, View roots, Index size, double* re, double* im) {
  const int radix = kRadix == kAnyOdd ? any_radix : kRadix;
  const Index length = std::ssize(roots) / 2;
  const Index part = size / radix;
  const Index blocks = length / size;
  double own_roots[2 * kRadix] = {};
  for (int k = 0; k < radix; ++k)
    std::copy_n(&roots[2 * k * (length / radix)], 2, own_roots + 2 * k);
  for (Index block = 0; block < length; block += size) {
    for (Index j = 0; j < part; ++j) {
      const double* const table = roots.data();
      const auto turned = [=](int k, Complex value) HWY_ATTR {
        const double* root = table + 2 * k * j * blocks;
        return k == 0 || part == 1 ? value : Times(root[0], root[1], value);
      };
      for (Index at = (block + j) * kEntry; at < (block + j) * kEntry + kWidth; at += kLanes) {
        const Entries entries{re + at, im + at, part * kEntry};
        const auto get = [=](int k) HWY_ATTR {
          return kTransposed ? turned(k, entries.Get(k)) : entries.Get(k);
        };
        const auto put = [=](int k, Complex value)
                             HWY_ATTR { entries.Put(k, kTransposed ? value : turned(k, value)); };
        if constexpr (kRadix == 2 || kRadix == 4 || kRadix == 8) {
          EvenButterfly<kRadix>(get, put);
        } else {
          OddButterfly<kRadix>(radix, own_roots, get, put);
        }
      }
    }
  }
}

template <bool kTransposed>
auto StageOf(int radix) {
  switch (radix) {
    case 2:
      return Stage<2, kTransposed>;
    case 3:
      return Stage<3, kTransposed>;
    case 4:
      return Stage<4, kTransposed>;
    case 5:
      return Stage<5, kTransposed>;
    case 8:
      return Stage<8, kTransposed>;
    default:
      return Stage<kAnyOdd, kTransposed>;
  }
}

}  // namespace

void TransformBundle(bool adjoint, const std::vector<int>& radices, View roots, double* values) {
  if (adjoint) {
    Index size = 1;
    for (auto radix = radices.rbegin(); radix != radices.rend(); ++radix) {
      size *= *radix;
      const auto stage = StageOf<true>(*radix);
      stage(*radix, roots, size, values + kWidth, values);
    }
    return;
  }
  Index size = std::ssize(roots) / 2;
  for (const int radix : radices) {
    StageOf<false>(radix)(radix, roots, size, values, values + kWidth);
    size /= radix;
  }
}

void UnfoldBundle(bool inverse, const Positions& places, View phases, double* values) {
  const Index length = std::ssize(places);
  for (Index k = 1; 2 * k < length; ++k) {
    const double re = phases[2 * k] / std::numbers::sqrt2;
    const double im = phases[2 * k + 1] / std::numbers::sqrt2;
    const Index low = places[k];
    const Index high = places[length - k];
    for (Index lane = 0; lane < kWidth; lane += kLanes) {
      const Entries entries{values + lane, values + kWidth + lane, kEntry};
      const Complex a = entries.Get(low);
      const Complex b = entries.Get(high);
      if (inverse) {
        entries.Put(low, Times(re, -im, MinusI(a, b)));
        entries.Put(high, Times(re, im, PlusI(a, b)));
      } else {
        const Complex u = Times(re, im, a);
        const Complex v = Times(re, -im, b);
        entries.Put(low, Plus(u, v));
        entries.Put(high, {v.im - u.im, u.re - v.re});
      }
    }
  }
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(TransformBundle);
HWY_EXPORT(UnfoldBundle);

namespace {

// A butterfly's work grows with the square of its radix.
constexpr int kLargestRadix = 61;
// A wide bundle of this length fills a core's second-level cache.
constexpr Index kLongestWide = 8192;
constexpr Index kFewestLines = 4;

// The radix of each stage. If the length has a prime factor above kLargestRadix, it is left out.
std::vector<int> RadicesOf(Index length) {
  std::vector<int> radices;
  const auto take = [&](int radix) {
    radices.push_back(radix);
    length /= radix;
  };
  // Two stages of 4 are quicker than 8 and 2.
  while (length % 8 == 0 && length % 32 != 16) take(8);
  while (length % 4 == 0) take(4);
  for (int radix = 2; radix <= kLargestRadix; ++radix) {
    while (length % radix == 0) take(radix);
  }
  return radices;
}

}  // namespace

bool BundleFourier::IsWide(Index length, Index lines) {
  if (lines < kFewestLines || length > kLongestWide) return false;
  const std::vector<int> radices = RadicesOf(length);
  return std::accumulate(radices.begin(), radices.end(), 1, std::multiplies()) == length;
}

BundleFourier::BundleFourier(Index length, Index lines) : places_(length) {
  if (!IsWide(length, lines)) {
    places_ = Counting(length);
    plans_ = {{FourierPlan::Kind::kForward, {length}}, {FourierPlan::Kind::kBackward, {length}}};
    return;
  }
  radices_ = RadicesOf(length);
  for (Index k = 0; k < length; ++k) {
    const double angle = -2 * std::numbers::pi * (2 * k > length ? k - length : k) / length;
    roots_.insert(roots_.end(), {std::cos(angle), std::sin(angle)});
    Index rest = k;
    for (const int radix : radices_) {
      places_[k] = places_[k] * radix + rest % radix;
      rest /= radix;
    }
  }
}

// FFTW writes to a second line, which must be aligned.
Bundle BundleFourier::MakeBundle() const {
  return {plans_.empty() ? length() + 1 : 2 * length() + 4, width()};
}

void BundleFourier::Run(bool adjoint, Bundle& bundle) const {
  if (plans_.empty())
    return HWY_DYNAMIC_DISPATCH(TransformBundle)(adjoint, radices_, roots_, bundle.entry(0));
  double* out = bundle.entry((length() + 3) / 4 * 4);
  plans_[adjoint ? 1 : 0].Run(bundle.entry(0), out);
  std::copy_n(out, 2 * length(), bundle.entry(0));
}

void BundleFourier::Forward(Bundle& bundle) const { Run(false, bundle); }
void BundleFourier::Adjoint(Bundle& bundle) const { Run(true, bundle); }

void BundleFourier::Unfold(View phases, Bundle& bundle) const {
  HWY_DYNAMIC_DISPATCH(UnfoldBundle)(false, places_, phases, bundle.entry(0));
}

void BundleFourier::Fold(View phases, Bundle& bundle) const {
  HWY_DYNAMIC_DISPATCH(UnfoldBundle)(true, places_, phases, bundle.entry(0));
}

}  // namespace pursuit
#endif  // HWY_ONCE
