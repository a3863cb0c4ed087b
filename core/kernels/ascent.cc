#include "core/kernels/ascent.h"

#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/ascent.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {
namespace {

// Updates one pack of entries. each(visit) calls visit(c, p) for each plane, with c's pack and the
// start of p's plane.
template <typename At, typename Each>
HWY_INLINE void Update(const Ascent& ascent, const double* weights, At at, Each each) {
  const Pack step = Splat(ascent.step);
  const Pack relaxation = Splat(ascent.relaxation);
  const Pack kept = Splat(ascent.semi_implicit ? 0 : 1);
  Pack squares = Splat(0);
  each([&](Pack c, const double* p) HWY_ATTR {
    const Pack v = hn::MulAdd(step, c, kept * at.Load(p));
    squares = hn::MulAdd(v, v, squares);
  });
  const Pack weight = weights == nullptr ? Splat(1) : at.Load(weights);
  const Pack size = hn::MulAdd(Splat(1) - kept, weight, hn::Sqrt(squares));
  const Pack factor = hn::IfThenElse(hn::Gt(size, weight), weight / size, Splat(1));
  each([&](Pack c, double* p) HWY_ATTR {
    const Pack old = at.Load(p);
    at.Store(hn::MulAdd(relaxation, hn::MulSub(factor, hn::MulAdd(step, c, old), old), old), p);
  });
}

}  // namespace

void FieldLengthsPiece(Index begin, Index end, View c, Span lengths) {
  ForEachPack(begin, end, [&](auto at) HWY_ATTR {
    Pack squares = Splat(0);
    for (Index plane = 0; plane < std::ssize(c); plane += std::ssize(lengths)) {
      squares = hn::MulAdd(at.Load(&c[plane]), at.Load(&c[plane]), squares);
    }
    at.Store(hn::Sqrt(squares), lengths.data());
  });
}

void AscendFieldPiece(Index begin, Index end, Ascent ascent, Index entries, View c, Span p) {
  const double* weights = ascent.weights.empty() ? nullptr : ascent.weights.data();
  ForEachPack(begin, end, [&](auto at) HWY_ATTR {
    Update(ascent, weights, at, [&](auto visit) HWY_ATTR {
      for (Index plane = 0; plane < std::ssize(p); plane += entries) {
        visit(at.Load(&c[plane]), &p[plane]);
      }
    });
  });
}

void AscendGradientRows(Index begin, Index end, Ascent ascent, Grid grid, View x, double lead,
                        View d, Span p) {
  // Two rows of x + lead·d in each plane. Repeating the last pixel, and the last row, makes the
  // differences across the edge zero.
  const Index planes = std::ssize(x) / grid.size();
  const Index pitch = (grid.cols + 8) / 8 * 8;
  Vector buffer = Vector::Uninitialized(2 * planes * pitch);
  double* here = buffer.data();
  double* below = here + planes * pitch;
  const auto fetch = [&](Index row, double* lines) HWY_ATTR {
    for (Index plane = 0; plane < planes; ++plane) {
      const Index first = plane * grid.size() + std::min(row, grid.rows - 1) * grid.cols;
      double* line = lines + plane * pitch;
      ForEachPack(0, grid.cols, [&](auto at) HWY_ATTR {
        at.Store(hn::MulAdd(Splat(lead), at.Load(&d[first]), at.Load(&x[first])), line);
      });
      line[grid.cols] = line[grid.cols - 1];
    }
  };
  const Index down = grid.down();
  const Index across = grid.across();
  fetch(begin, here);
  for (Index row = begin; row < end; ++row, std::swap(here, below)) {
    fetch(row + 1, below);
    const double* weights = ascent.weights.empty() ? nullptr : &ascent.weights[row * grid.cols];
    ForEachPack(0, grid.cols, [&](auto at) HWY_ATTR {
      Update(ascent, weights, at, [&](auto visit) HWY_ATTR {
        for (Index plane = 0; plane < planes; ++plane) {
          double* field = &p[2 * plane * grid.size() + row * grid.cols];
          const Pack pixel = at.Load(here + plane * pitch);
          visit(at.Load(below + plane * pitch) - pixel, field + down);
          visit(at.Load(here + plane * pitch + 1) - pixel, field + across);
        }
      });
    });
  }
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(FieldLengthsPiece);
HWY_EXPORT(AscendFieldPiece);
HWY_EXPORT(AscendGradientRows);

void FieldLengths(View c, Span lengths) {
  ForEachPiece(std::ssize(lengths), [&](Index begin, Index end) {
    HWY_DYNAMIC_DISPATCH(FieldLengthsPiece)(begin, end, c, lengths);
  });
}

void AscendField(const Ascent& ascent, Index entries, View c, Span p) {
  ForEachPiece(entries, [&](Index begin, Index end) {
    HWY_DYNAMIC_DISPATCH(AscendFieldPiece)(begin, end, ascent, entries, c, p);
  });
}

void AscendGradient(const Ascent& ascent, const Grid& grid, View x, double lead, View d, Span p) {
  ForEachBand(grid.rows, grid.cols, [&](Index begin, Index end) {
    HWY_DYNAMIC_DISPATCH(AscendGradientRows)(begin, end, ascent, grid, x, lead, d, p);
  });
}

}  // namespace pursuit
#endif  // HWY_ONCE
