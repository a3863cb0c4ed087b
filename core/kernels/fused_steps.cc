#include "core/kernels/fused_steps.h"

#include "core/kernels/pieces.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/fused_steps.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/entry_rule-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {
namespace {

template <bool kAnchored, bool kComplex, bool kWeighted>
HWY_INLINE double Advance(Index begin, Index end, Rule<kComplex, kWeighted> rule,
                          const SplittingUpdate& update, const double* anchor, double* u,
                          double* q) {
  const Pack t = Splat(update.t);
  const Pack relaxation = Splat(update.relaxation);
  const Pack pull = Splat(update.pull);
  Pack squares = Splat(0);
  ForEachPack(begin, end, [&](auto at) HWY_ATTR {
    const Pack threshold = t * rule.Weight(at);
    const Entries old = rule.Load(at, u);
    const Entries clipped = rule.Clip(old, threshold);
    const Entries dual = rule.Load(at, q);
    const Entries d = {hn::MulSub(t, dual.re, clipped.re), hn::MulSub(t, dual.im, clipped.im)};
    squares = hn::MulAdd(d.re, d.re, squares);
    if constexpr (kComplex) squares = hn::MulAdd(d.im, d.im, squares);
    Entries next = {hn::MulAdd(relaxation, d.re, old.re), hn::MulAdd(relaxation, d.im, old.im)};
    if constexpr (kAnchored) {
      const Entries start = rule.Load(at, anchor);
      next = {hn::MulAdd(pull, start.re - next.re, next.re),
              hn::MulAdd(pull, start.im - next.im, next.im)};
    }
    rule.Store(at, next, u);
    const Entries cut = rule.Clip(next, threshold);
    rule.Store(at,
               {hn::NegMulAdd(Splat(2), cut.re, next.re), hn::NegMulAdd(Splat(2), cut.im, next.im)},
               q);
  });
  return Sum(squares);
}

}  // namespace

double AdvancePiece(Index begin, Index end, const EntryNorm& norm, const SplittingUpdate& update,
                    const double* anchor, double* u, double* q) {
  return WithRule(norm, [&](auto rule) HWY_ATTR {
    return update.pull == 0 ? Advance<false>(begin, end, rule, update, anchor, u, q)
                            : Advance<true>(begin, end, rule, update, anchor, u, q);
  });
}

SplitDistances MeasurePiece(Index begin, Index end, const EntryNorm& norm, double t,
                            const double* anchor, const double* u) {
  Pack primal = Splat(0);
  Pack dual = Splat(0);
  WithRule(norm, [&](auto rule) HWY_ATTR {
    ForEachPack(begin, end, [&](auto at) HWY_ATTR {
      const Pack threshold = Splat(t) * rule.Weight(at);
      const Entries now = rule.Load(at, u);
      const Entries then = rule.Load(at, anchor);
      const Entries cut = rule.Clip(now, threshold);
      const Entries old = rule.Clip(then, threshold);
      const Entries dx = {(now.re - cut.re) - (then.re - old.re),
                          (now.im - cut.im) - (then.im - old.im)};
      primal += rule.Square(dx);
      dual += rule.Square({cut.re - old.re, cut.im - old.im});
    });
  });
  return {Sum(primal), Sum(dual)};
}

void RestartPiece(Index begin, Index end, const EntryNorm& norm, double t, double next,
                  double* anchor, double* u, double* q) {
  WithRule(norm, [=](auto rule) HWY_ATTR {
    const Pack ratio = Splat(next / t);
    ForEachPack(begin, end, [=](auto at) HWY_ATTR {
      const Entries old = rule.Load(at, u);
      const Entries cut = rule.Clip(old, Splat(t) * rule.Weight(at));
      const Entries x = {old.re - cut.re, old.im - cut.im};
      const Entries now = {hn::MulAdd(ratio, cut.re, x.re), hn::MulAdd(ratio, cut.im, x.im)};
      rule.Store(at, now, u);
      rule.Store(at, now, anchor);
      rule.Store(at, {hn::NegMulAdd(ratio, cut.re, x.re), hn::NegMulAdd(ratio, cut.im, x.im)}, q);
    });
  });
}

Exceedances CountPiece(Index begin, Index end, const EntryNorm& norm, double t, double high,
                       const double* q, double* u) {
  Pack trace = Splat(0);
  Pack count = Splat(0);
  WithRule(norm, [&](auto rule) HWY_ATTR {
    const Pack low = Splat(t);
    const bool is_complex = norm.is_complex && !norm.nonneg;
    ForEachPack(begin, end, [&](auto at) HWY_ATTR {
      const Entries old = rule.Load(at, u);
      const Entries step = rule.Load(at, q);
      const Entries now = {hn::MulAdd(low, step.re, old.re), hn::MulAdd(low, step.im, old.im)};
      rule.Store(at, now, u);
      const Pack size = rule.nonneg ? now.re : rule.Magnitude(now);
      trace += hn::IfThenElseZero(hn::Gt(size, low), is_complex ? Splat(2) - low / size : Splat(1));
      count += hn::IfThenElseZero(hn::Gt(size, Splat(high)), Splat(1));
    });
  });
  return {Sum(trace), Sum(count)};
}

void ShrinkWithoutSlopePiece(Index begin, Index end, const EntryNorm& norm, double t, double slope,
                             double* u, double* q) {
  WithRule(norm, [=](auto rule) HWY_ATTR {
    const Pack gain = Splat(1 / (1 - slope));
    ForEachPack(begin, end, [=](auto at) HWY_ATTR {
      const Entries old = rule.Load(at, u);
      const Entries cut = rule.Clip(old, Splat(t));
      const Entries now = {hn::NegMulAdd(gain, cut.re, old.re),
                           hn::NegMulAdd(gain, cut.im, old.im)};
      rule.Store(at, now, u);
      rule.Store(at, now, q);
    });
  });
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(AdvancePiece);
HWY_EXPORT(MeasurePiece);
HWY_EXPORT(RestartPiece);
HWY_EXPORT(CountPiece);
HWY_EXPORT(ShrinkWithoutSlopePiece);

double AdvanceSplitting(const EntryNorm& norm, const SplittingUpdate& update, View anchor, Span u,
                        Span q) {
  return JoinPieces(norm.entries, [&](Index begin, Index end) {
    return HWY_DYNAMIC_DISPATCH(AdvancePiece)(begin, end, norm, update, anchor.data(), u.data(),
                                              q.data());
  });
}

SplitDistances MeasureSplitting(const EntryNorm& norm, double t, View anchor, View u) {
  return JoinPieces(
      norm.entries,
      [&](Index begin, Index end) {
        return HWY_DYNAMIC_DISPATCH(MeasurePiece)(begin, end, norm, t, anchor.data(), u.data());
      },
      [](SplitDistances a, SplitDistances b) {
        return SplitDistances{a.primal + b.primal, a.dual + b.dual};
      });
}

void RestartSplitting(const EntryNorm& norm, double t, double next, Span anchor, Span u, Span q) {
  ForEachPiece(norm.entries, [&](Index begin, Index end) {
    HWY_DYNAMIC_DISPATCH(RestartPiece)
    (begin, end, norm, t, next, anchor.data(), u.data(), q.data());
  });
}

Exceedances AddAndCount(const EntryNorm& norm, double t, double high, View q, Span u) {
  return JoinPieces(
      norm.entries,
      [&](Index begin, Index end) {
        return HWY_DYNAMIC_DISPATCH(CountPiece)(begin, end, norm, t, high, q.data(), u.data());
      },
      [](Exceedances a, Exceedances b) {
        return Exceedances{a.trace + b.trace, a.count + b.count};
      });
}

void ShrinkWithoutSlope(const EntryNorm& norm, double t, double slope, Span u, Span q) {
  ForEachPiece(norm.entries, [&](Index begin, Index end) {
    HWY_DYNAMIC_DISPATCH(ShrinkWithoutSlopePiece)(begin, end, norm, t, slope, u.data(), q.data());
  });
}

}  // namespace pursuit
#endif  // HWY_ONCE
