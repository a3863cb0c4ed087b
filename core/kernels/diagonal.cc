#include "core/kernels/diagonal.h"

#include <array>
#include <cmath>
#include <numeric>

#include "core/kernels/pieces.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/diagonal.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {

void DiagonalResidualsPiece(Index begin, Index end, DiagonalTerm term, View e, View g,
                            Span squares) {
  ForEachPack(begin, end, [&](auto at) HWY_ATTR {
    const Pack a = at.Load(term.a.data());
    const Pack t = at.Load(term.t.data());
    Pack sum = Splat(0);
    for (Index plane = 0; plane < std::ssize(e); plane += std::ssize(term.a)) {
      const Pack r = hn::MulAdd(a * t, at.Load(&g[plane]), at.Load(&e[plane]));
      sum = hn::MulAdd(r, r, sum);
    }
    at.Store(sum, squares.data());
  });
}

// Returns the residual's squared length, and sets `slope` to half the rate at which that falls.
double DiagonalLengthPiece(Index begin, Index end, DiagonalTerm term, View squares, double lambda,
                           double& slope) {
  Pack length = Splat(0);
  Pack fall = length;
  ForEachPack(begin, end, [&](auto at) HWY_ATTR {
    const Pack a = at.Load(term.a.data());
    const Pack c = a * a * at.Load(term.t.data());
    const Pack damping = Splat(1) / hn::MulAdd(Splat(lambda), c, Splat(1));
    const Pack part = at.Load(squares.data()) * damping * damping;
    length = length + part;
    fall = hn::MulAdd(part, c * damping, fall);
  });
  slope = Sum(fall);
  return Sum(length);
}

void DiagonalStepPiece(Index begin, Index end, DiagonalTerm term, double lambda, double relaxation,
                       Span e, Span g, Span y) {
  ForEachPack(begin, end, [&](auto at) HWY_ATTR {
    const Pack a = at.Load(term.a.data());
    const Pack t = at.Load(term.t.data());
    const Pack factor = Splat(lambda) / hn::MulAdd(Splat(lambda), a * a * t, Splat(1));
    for (Index plane = 0; plane < std::ssize(e); plane += std::ssize(term.a)) {
      const Pack old = at.Load(&e[plane]);
      const Pack slope = at.Load(&g[plane]);
      const Pack dual = factor * hn::MulAdd(a * t, slope, old);
      const Pack d = t * hn::MulSub(a, dual, slope);
      at.Store(dual, &y[plane]);
      at.Store(d, &g[plane]);
      at.Store(hn::NegMulAdd(Splat(relaxation) * a, d, old), &e[plane]);
    }
  });
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(DiagonalResidualsPiece);
HWY_EXPORT(DiagonalLengthPiece);
HWY_EXPORT(DiagonalStepPiece);

void DiagonalResiduals(const DiagonalTerm& term, View e, View g, Span squares) {
  ForEachPiece(std::ssize(term.a), [&](Index begin, Index end) {
    HWY_DYNAMIC_DISPATCH(DiagonalResidualsPiece)(begin, end, term, e, g, squares);
  });
}

double DiagonalMultiplier(const DiagonalTerm& term, View squares, double radius, double guess,
                          double most) {
  // Newton's method on the reciprocal of the length, which is concave and nearly linear in λ. It
  // converges quadratically, so the step that follows this error leaves about its square.
  constexpr double kNear = 1e-6;
  constexpr int kMostSteps = 100;
  const Index size = std::ssize(squares);
  double lambda = std::min(guess, most);
  for (int step = 0; step < kMostSteps; ++step) {
    std::array<double, kMostPieces> slopes{};
    const double square = JoinPieces(size, [&](Index begin, Index end) {
      return HWY_DYNAMIC_DISPATCH(DiagonalLengthPiece)(begin, end, term, squares, lambda,
                                                       slopes[begin / PieceLength(size)]);
    });
    const double slope = std::accumulate(slopes.begin(), slopes.end(), 0.0);
    const double excess = std::sqrt(square) / radius - 1;
    if (!(slope > 0)) return excess > 0 ? most : 0;
    const double next = std::clamp(lambda + excess * square / slope, 0.0, most);
    if (next == lambda || std::abs(excess) < kNear) return next;
    lambda = next;
  }
  return lambda;
}

void DiagonalStep(const DiagonalTerm& term, double lambda, double relaxation, Span e, Span g,
                  Span y) {
  ForEachPiece(std::ssize(term.a), [&](Index begin, Index end) {
    HWY_DYNAMIC_DISPATCH(DiagonalStepPiece)(begin, end, term, lambda, relaxation, e, g, y);
  });
}

}  // namespace pursuit
#endif  // HWY_ONCE
