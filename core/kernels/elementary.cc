#include "core/kernels/elementary.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/elementary.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"
#include "hwy/contrib/math/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {

void ExpAll(Index size, const double* v, double* out) {
  ForEachPack(0, size, [=](auto at) HWY_ATTR {
    at.Store(hn::Exp(kTag, hn::Min(hn::Max(at.Load(v), Splat(-700)), Splat(700))), out);
  });
}

void LogAll(Index size, const double* v, double* out) {
  ForEachPack(0, size, [=](auto at) HWY_ATTR {
    at.Store(hn::Log(kTag, hn::Max(at.Load(v), Splat(1e-300))), out);
  });
}

void Log1pAll(Index size, const double* v, double* out) {
  ForEachPack(0, size, [=](auto at) HWY_ATTR { at.Store(hn::Log1p(kTag, at.Load(v)), out); });
}

// e^−|v|, which cannot overflow.
HWY_INLINE Pack Odds(Pack v) { return hn::Exp(kTag, hn::Max(hn::Neg(hn::Abs(v)), Splat(-700))); }

void SoftplusAll(Index size, const double* v, double* out) {
  ForEachPack(0, size, [=](auto at) HWY_ATTR {
    const Pack value = at.Load(v);
    at.Store(hn::Max(value, Splat(0)) + hn::Log1p(kTag, Odds(value)), out);
  });
}

void SigmoidAll(Index size, const double* v, double* out, double* slopes) {
  ForEachPack(0, size, [=](auto at) HWY_ATTR {
    const Pack value = at.Load(v);
    const Pack odds = Odds(value);
    const Pack larger = Splat(1) / (Splat(1) + odds);
    at.Store(hn::IfThenElse(hn::Gt(value, Splat(0)), larger, odds * larger), out);
    at.Store(odds * larger * larger, slopes);
  });
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(ExpAll);
HWY_EXPORT(LogAll);
HWY_EXPORT(Log1pAll);
HWY_EXPORT(SoftplusAll);
HWY_EXPORT(SigmoidAll);

void Exp(View v, Span out) { HWY_DYNAMIC_DISPATCH(ExpAll)(std::ssize(v), v.data(), out.data()); }

void Log(View v, Span out) { HWY_DYNAMIC_DISPATCH(LogAll)(std::ssize(v), v.data(), out.data()); }

void Log1p(View v, Span out) {
  HWY_DYNAMIC_DISPATCH(Log1pAll)(std::ssize(v), v.data(), out.data());
}

void Softplus(View v, Span out) {
  HWY_DYNAMIC_DISPATCH(SoftplusAll)(std::ssize(v), v.data(), out.data());
}

void Sigmoid(View v, Span out, Span slopes) {
  HWY_DYNAMIC_DISPATCH(SigmoidAll)(std::ssize(v), v.data(), out.data(), slopes.data());
}

}  // namespace pursuit
#endif  // HWY_ONCE
