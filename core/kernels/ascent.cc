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
  // Both rules divide v by a size over w: max(w, ‖v‖), or w + step·‖c‖ in the semi-implicit one.
  // `kept` selects the rule without a branch.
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

void AscendGradientRows(Index begin, Index end, Ascent ascent, const Differences& D, View x,
                        double lead, View d, Span p) {
  const Index size = D.grid.size();
  const Index width = D.grid.width();
  const Index bands = std::ssize(D.axes);
  const Index planes = std::ssize(x) / size;
  std::array<Axis, kMostAxes> axes;
  for (Index band = 0; band < bands; ++band) axes[band] = D.grid.axis(D.axes[band]);
  // A stretch of one row's differences, for each band of each plane.
  constexpr Index kStretch = 512;
  constexpr Index kPitch = kStretch + 8;
  Vector buffer = Vector::Uninitialized(planes * bands * kPitch);
  for (Index row = begin; row < end; ++row) {
    for (Index first = row * width; first < (row + 1) * width; first += kStretch) {
      const Index count = std::min(kStretch, (row + 1) * width - first);
      for (Index band = 0; band < bands; ++band) {
        const Axis& axis = axes[band];
        const bool at_end = axis.Of(first + count - 1) + 1 == axis.length;
        const Index inside = !at_end ? count : axis.inner == 1 ? count - 1 : 0;
        for (Index plane = 0; plane < planes; ++plane) {
          const double* here = &x[plane * size + first];
          const double* move = &d[plane * size + first];
          double* c = &buffer[(plane * bands + band) * kPitch];
          ForEachPack(0, inside, [&](auto at) HWY_ATTR {
            const Pack moved = at.Load(move + axis.inner) - at.Load(move);
            at.Store(hn::MulAdd(Splat(lead), moved, at.Load(here + axis.inner) - at.Load(here)), c);
          });
          std::fill(c + inside, c + count, 0.0);
        }
      }
      const double* weights = ascent.weights.empty() ? nullptr : &ascent.weights[first];
      const double* c = buffer.data();
      double* field = &p[first];
      ForEachPack(0, count, [&](auto at) HWY_ATTR {
        Update(ascent, weights, at, [&](auto visit) HWY_ATTR {
          for (Index k = 0; k < planes * bands; ++k)
            visit(at.Load(c + k * kPitch), field + k * size);
        });
      });
    }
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

void AscendGradient(const Ascent& ascent, const Differences& D, View x, double lead, View d,
                    Span p) {
  ForEachBand(D.grid.rows(), D.grid.width(), [&](Index begin, Index end) {
    HWY_DYNAMIC_DISPATCH(AscendGradientRows)(begin, end, ascent, D, x, lead, d, p);
  });
}

}  // namespace pursuit
#endif  // HWY_ONCE
