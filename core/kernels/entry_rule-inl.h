// An EntryNorm on packs. Included once for each instruction set, hence the guard.

#if defined(PURSUIT_CORE_KERNELS_ENTRY_RULE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef PURSUIT_CORE_KERNELS_ENTRY_RULE_INL_H_
#undef PURSUIT_CORE_KERNELS_ENTRY_RULE_INL_H_
#else
#define PURSUIT_CORE_KERNELS_ENTRY_RULE_INL_H_
#endif

#include "core/kernels/shrinkage.h"
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {

// A pack of entries. For real ones `im` is never stored, and the compiler drops it.
struct Entries {
  Pack re;
  Pack im;
};

// An EntryNorm whose choices are made at compile time.
template <bool kComplex, bool kWeighted>
struct Rule {
  template <typename At>
  HWY_INLINE Entries Load(At at, const double* from) const {
    return {at.Load(from), kComplex ? at.Load(from + entries) : Splat(0)};
  }
  template <typename At>
  HWY_INLINE void Store(At at, Entries value, double* to) const {
    at.Store(value.re, to);
    if constexpr (kComplex) at.Store(value.im, to + entries);
  }
  template <typename At>
  HWY_INLINE Pack Weight(At at) const {
    return kWeighted ? at.Load(weights) : Splat(1);
  }
  HWY_INLINE Pack Square(Entries v) const {
    return kComplex ? hn::MulAdd(v.re, v.re, v.im * v.im) : v.re * v.re;
  }
  HWY_INLINE Pack Magnitude(Entries v) const {
    return kComplex ? hn::Sqrt(Square(v)) : hn::Abs(v.re);
  }

  // What shrinking by `threshold` takes away: u's projection on the dual ball of that radius.
  HWY_INLINE Entries Clip(Entries u, Pack threshold) const {
    if (nonneg) return {hn::Min(u.re, threshold), u.im};
    if constexpr (kComplex) {
      const Pack size = Magnitude(u);
      const Pack factor = hn::IfThenElse(hn::Gt(size, threshold), threshold / size, Splat(1));
      return {u.re * factor, u.im * factor};
    }
    return {hn::Max(hn::Min(u.re, threshold), hn::Neg(threshold)), u.im};
  }

  Index entries;
  bool nonneg;
  const double* weights;
};

// Returns body(rule), for the Rule of this norm.
template <typename Body>
HWY_INLINE auto WithRule(const EntryNorm& norm, Body body) {
  if (norm.weights.empty()) {
    if (norm.is_complex) return body(Rule<true, false>{norm.entries, norm.nonneg, nullptr});
    return body(Rule<false, false>{norm.entries, norm.nonneg, nullptr});
  }
  const double* weights = norm.weights.data();
  if (norm.is_complex) return body(Rule<true, true>{norm.entries, norm.nonneg, weights});
  return body(Rule<false, true>{norm.entries, norm.nonneg, weights});
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // PURSUIT_CORE_KERNELS_ENTRY_RULE_INL_H_
