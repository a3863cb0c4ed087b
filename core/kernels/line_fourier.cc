#include "core/kernels/line_fourier.h"

#include <bit>
#include <cmath>
#include <numbers>
#include <utility>

#include "hwy/cache_control.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/line_fourier.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {
namespace {

// A tile is kLanes lines. Each of its entries is a pack of real parts and one of imaginary parts.
constexpr Index kEntry = 2 * kLanes;
// Columns go this many at a time, so that each visit to a row moves several cache lines, but no
// more than have this many entries, which stay in the second-level cache.
constexpr Index kColumnsAtOnce = 32;
constexpr Index kMostEntries = 1 << 15;
// No hardware prefetcher follows a column from page to page, so rows are asked for this far ahead.
constexpr Index kAhead = 8;

struct Complex {
  static HWY_INLINE Complex At(const double* entry) {
    return {hn::Load(kTag, entry), hn::Load(kTag, entry + kLanes)};
  }
  HWY_INLINE void Store(double* entry) const {
    hn::Store(re, kTag, entry);
    hn::Store(im, kTag, entry + kLanes);
  }
  HWY_INLINE Complex Plus(Complex other) const { return {re + other.re, im + other.im}; }
  HWY_INLINE Complex Minus(Complex other) const { return {re - other.re, im - other.im}; }
  HWY_INLINE Complex Times(const double* root) const {
    const Pack c = Splat(root[0]);
    const Pack s = Splat(root[1]);
    return {hn::MulSub(re, c, im * s), hn::MulAdd(re, s, im * c)};
  }

  Pack re;
  Pack im;
};

// Two levels of decimation in frequency, on four entries that lie `step` apart. `root` is the
// first one's power of the root of unity.
template <bool kTwiddled>
HWY_INLINE void Butterfly(double* at, Index step, const double* roots, Index root) {
  const Complex a = Complex::At(at);
  const Complex b = Complex::At(at + step);
  const Complex c = Complex::At(at + 2 * step);
  const Complex d = Complex::At(at + 3 * step);
  const Complex even = a.Plus(c);
  const Complex odd = b.Plus(d);
  const Complex u = a.Minus(c);
  const Complex v = {b.im - d.im, d.re - b.re};  // −i(b − d).
  even.Plus(odd).Store(at);
  (kTwiddled ? even.Minus(odd).Times(roots + 4 * root) : even.Minus(odd)).Store(at + step);
  (kTwiddled ? u.Plus(v).Times(roots + 2 * root) : u.Plus(v)).Store(at + 2 * step);
  (kTwiddled ? u.Minus(v).Times(roots + 6 * root) : u.Minus(v)).Store(at + 3 * step);
}

// Leaves the frequencies in bit-reversed order. It goes depth first, so that the later levels stay
// in the first cache. roots[stride] is the root of unity of this length.
void Transform(double* tile, Index length, const double* roots, Index stride) {
  const Index quarter = length / 4;
  const Index step = quarter * kEntry;
  Butterfly<false>(tile, step, roots, 0);
  for (Index k = 1; k < quarter; ++k) Butterfly<true>(tile + k * kEntry, step, roots, k * stride);
  for (double* part = tile; part < tile + 4 * step; part += step) {
    if (quarter == 2) {
      const Complex a = Complex::At(part);
      const Complex b = Complex::At(part + kEntry);
      a.Plus(b).Store(part);
      a.Minus(b).Store(part + kEntry);
    } else if (quarter == 4) {
      Butterfly<false>(part, kEntry, roots, 0);
    } else {
      Transform(part, quarter, roots, 4 * stride);
    }
  }
}

// Calls store(i, pack) for each column i of the square whose row i is load(i).
template <typename Load, typename Store>
HWY_INLINE void Transpose(Load load, Store store) {
  Pack packs[kLanes];
#pragma GCC unroll 16
  for (Index i = 0; i < kLanes; ++i) packs[i] = load(i);
  TransposePacks(packs);
#pragma GCC unroll 16
  for (Index i = 0; i < kLanes; ++i) store(i, packs[i]);
}

// Lines [begin, end) of an image, as tiles side by side. The last tile's spare lanes are
// transformed too, but not delivered.
struct Tiles {
  HWY_INLINE double* TileOf(Index line) const { return data + (line - begin) * pitch; }

  void Fetch(const double* plane, Index row_pitch, bool upright, Index part) const {
    for (Index k = 0; upright && k < length; ++k) {
      ForEachPack(begin, end, [&](auto at) HWY_ATTR {
        hwy::Prefetch(plane + std::min(k + kAhead, length - 1) * row_pitch + at.offset);
        hn::Store(at.Load(plane + k * row_pitch), kTag, TileOf(at.offset) + k * kEntry + part);
      });
    }
    for (Index line = begin; !upright && line < end; line += kLanes) {
      double* tile = TileOf(line) + part;
      for (Index k = 0; k < length; k += kLanes) {
        Transpose(
            [&](Index i) HWY_ATTR {
              return hn::LoadU(kTag, plane + std::min(line + i, end - 1) * row_pitch + k);
            },
            [&](Index i, Pack pack) HWY_ATTR { hn::Store(pack, kTag, tile + (k + i) * kEntry); });
      }
    }
  }

  void Deliver(const Position* places, double scale, double* plane, Index row_pitch, bool upright,
               Index part) const {
    const auto frequency = [&](Index line, Index k) HWY_ATTR {
      return Splat(scale) * hn::Load(kTag, TileOf(line) + places[k] * kEntry + part);
    };
    for (Index k = 0; upright && k < length; ++k) {
      ForEachPack(begin, end, [&](auto at) HWY_ATTR {
        hwy::Prefetch(plane + std::min(k + kAhead, length - 1) * row_pitch + at.offset);
        at.Store(frequency(at.offset, k), plane + k * row_pitch);
      });
    }
    for (Index line = begin; !upright && line < end; line += kLanes) {
      for (Index k = 0; k < length; k += kLanes) {
        Transpose([&](Index i) HWY_ATTR { return frequency(line, k + i); },
                  [&](Index i, Pack pack) HWY_ATTR {
                    if (line + i < end) hn::StoreU(pack, kTag, plane + (line + i) * row_pitch + k);
                  });
      }
    }
  }

  double* data;
  Index pitch;
  Index length;
  Index begin;
  Index end;
};

}  // namespace

void TransformLinesWith(View roots, std::span<const Position> places, double scale,
                        ComplexLines<const double> in, ComplexLines<double> out, Index begin,
                        Index end) {
  const Index length = std::ssize(places);
  const Index lines = in.upright || out.upright
                          ? std::clamp(kMostEntries / length, kLanes, kColumnsAtOnce)
                          : kLanes;
  // The odd entry keeps the tiles out of each other's sets in the cache.
  const Index pitch = 2 * (length + 1);
  Vector buffer = Vector::Uninitialized(lines * pitch);
  for (Index first = begin; first < end; first += lines) {
    const Tiles tiles{buffer.data(), pitch, length, first, std::min(first + lines, end)};
    tiles.Fetch(in.re, in.pitch, in.upright, 0);
    tiles.Fetch(in.im, in.pitch, in.upright, kLanes);
    for (Index line = first; line < tiles.end; line += kLanes) {
      Transform(tiles.TileOf(line), length, roots.data(), 1);
    }
    tiles.Deliver(places.data(), scale, out.re, out.pitch, out.upright, 0);
    tiles.Deliver(places.data(), scale, out.im, out.pitch, out.upright, kLanes);
  }
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(TransformLinesWith);

bool LineFourier::Suits(Index length, Index lines) {
  return lines >= 8 && length >= 16 && length <= 4096 &&
         std::has_single_bit(static_cast<std::uint64_t>(length));
}

LineFourier::LineFourier(Index length)
    : roots_(Vector::Uninitialized(2 * length)), places_(length) {
  for (Index k = 0; k < length; ++k) {
    const double angle =
        -2 * std::numbers::pi * static_cast<double>(k) / static_cast<double>(length);
    roots_[2 * k] = std::cos(angle);
    roots_[2 * k + 1] = std::sin(angle);
    places_[k] = static_cast<Position>(places_[k / 2] / 2 + k % 2 * (length / 2));
  }
}

void LineFourier::Run(bool inverse, double scale, ComplexLines<const double> in,
                      ComplexLines<double> out, Index begin, Index end) const {
  // Exchanging the parts before and after conjugates the transform.
  if (inverse) {
    std::swap(in.re, in.im);
    std::swap(out.re, out.im);
  }
  HWY_DYNAMIC_DISPATCH(TransformLinesWith)(roots_, places_, scale, in, out, begin, end);
}

}  // namespace pursuit
#endif  // HWY_ONCE
