#include "core/kernels/shrinkage.h"

#include "core/kernels/pieces.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/shrinkage.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/entry_rule-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {

double WeightedSumPiece(Index begin, Index end, const EntryNorm& norm, const double* x) {
  return WithRule(norm, [=](auto rule) HWY_ATTR {
    return SumOver(begin, end, [=](auto at, Pack sum) HWY_ATTR {
      return hn::MulAdd(rule.Weight(at), rule.Magnitude(rule.Load(at, x)), sum);
    });
  });
}

double WeightedMaxPiece(Index begin, Index end, const EntryNorm& norm, const double* z) {
  return WithRule(norm, [=](auto rule) HWY_ATTR {
    return MaxOver(begin, end, [=](auto at, Pack most) HWY_ATTR {
      const Entries value = rule.Load(at, z);
      const Pack size = rule.nonneg ? value.re : rule.Magnitude(value);
      if (rule.weights == nullptr) return hn::Max(most, size);
      const Pack weight = rule.Weight(at);
      return hn::Max(most, hn::IfThenElseZero(hn::Gt(weight, Splat(0)), size / weight));
    });
  });
}

void SoftThresholdPiece(Index begin, Index end, const EntryNorm& norm, const double* u, double t,
                        double* x) {
  WithRule(norm, [=](auto rule) HWY_ATTR {
    ForEachPack(begin, end, [=](auto at) HWY_ATTR {
      const Entries value = rule.Load(at, u);
      const Entries cut = rule.Clip(value, Splat(t) * rule.Weight(at));
      rule.Store(at, {value.re - cut.re, value.im - cut.im}, x);
    });
  });
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(WeightedSumPiece);
HWY_EXPORT(WeightedMaxPiece);
HWY_EXPORT(SoftThresholdPiece);

double WeightedSum(const EntryNorm& norm, View x) {
  return JoinPieces(norm.entries, [&](Index begin, Index end) {
    return HWY_DYNAMIC_DISPATCH(WeightedSumPiece)(begin, end, norm, x.data());
  });
}

double WeightedMax(const EntryNorm& norm, View z) {
  return JoinPieces(
      norm.entries,
      [&](Index begin, Index end) {
        return HWY_DYNAMIC_DISPATCH(WeightedMaxPiece)(begin, end, norm, z.data());
      },
      [](double a, double b) { return std::max(a, b); });
}

void SoftThreshold(const EntryNorm& norm, View u, double t, Span x) {
  ForEachPiece(norm.entries, [&](Index begin, Index end) {
    HWY_DYNAMIC_DISPATCH(SoftThresholdPiece)(begin, end, norm, u.data(), t, x.data());
  });
}

}  // namespace pursuit
#endif  // HWY_ONCE
