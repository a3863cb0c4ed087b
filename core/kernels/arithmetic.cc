#include "core/kernels/arithmetic.h"

#include <limits>

#include "core/kernels/pieces.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/arithmetic.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {

double DotPiece(Index begin, Index end, const double* u, const double* v) {
  return SumOver(begin, end, [=](auto at, Pack sum) HWY_ATTR {
    return hn::MulAdd(at.Load(u), at.Load(v), sum);
  });
}

double SumAbsPiece(Index begin, Index end, const double* v) {
  return SumOver(begin, end, [=](auto at, Pack sum) HWY_ATTR { return sum + hn::Abs(at.Load(v)); });
}

double MaxAbsPiece(Index begin, Index end, const double* v) {
  return MaxOver(begin, end,
                 [=](auto at, Pack most) HWY_ATTR { return hn::Max(most, hn::Abs(at.Load(v))); });
}

double CheckedMaxAbsPiece(Index begin, Index end, const double* v) {
  const Pack infinity = Splat(std::numeric_limits<double>::infinity());
  return MaxOver(begin, end, [=](auto at, Pack most) HWY_ATTR {
    const Pack size = hn::Abs(at.Load(v));
    return hn::Max(most, hn::IfThenElse(hn::Lt(size, infinity), size, infinity));
  });
}

double SquaredDistancePiece(Index begin, Index end, const double* u, const double* v) {
  return SumOver(begin, end, [=](auto at, Pack sum) HWY_ATTR {
    const Pack difference = at.Load(u) - at.Load(v);
    return hn::MulAdd(difference, difference, sum);
  });
}

void CombinePiece(Index begin, Index end, double a, const double* u, double b, const double* v,
                  double* out) {
  ForEachPack(begin, end, [=](auto at) HWY_ATTR {
    at.Store(hn::MulAdd(Splat(a), at.Load(u), Splat(b) * at.Load(v)), out);
  });
}

void ScalePiece(Index begin, Index end, double a, const double* v, double* out) {
  ForEachPack(begin, end, [=](auto at) HWY_ATTR { at.Store(Splat(a) * at.Load(v), out); });
}

void MultiplyPiece(Index begin, Index end, const double* u, const double* v, double* out) {
  ForEachPack(begin, end, [=](auto at) HWY_ATTR { at.Store(at.Load(u) * at.Load(v), out); });
}

void MultiplyComplexPiece(Index begin, Index end, View re, View im, double sign, Span v) {
  const Index size = std::ssize(re);
  for (Index plane = 0; plane < std::ssize(v); plane += 2 * size) {
    ForEachPack(begin, end, [&](auto at) HWY_ATTR {
      const Pack c = at.Load(re.data());
      const Pack s = Splat(sign) * at.Load(im.data());
      const Pack u = at.Load(&v[plane]);
      const Pack w = at.Load(&v[plane + size]);
      at.Store(hn::MulSub(c, u, s * w), &v[plane]);
      at.Store(hn::MulAdd(c, w, s * u), &v[plane + size]);
    });
  }
}

double AddSquaresPiece(Index begin, Index end, double a, const double* v, double* sum) {
  return SumOver(begin, end, [=](auto at, Pack total) HWY_ATTR {
    const Pack square = at.Load(v) * at.Load(v);
    at.Store(hn::MulAdd(Splat(a), square, at.Load(sum)), sum);
    return total + square;
  });
}

void RotatePiece(Index begin, Index end, double c, double s, double* u, double* v) {
  ForEachPack(begin, end, [=](auto at) HWY_ATTR {
    const Pack first = at.Load(u);
    const Pack second = at.Load(v);
    at.Store(hn::MulAdd(Splat(c), first, Splat(s) * second), u);
    at.Store(hn::NegMulAdd(Splat(s), first, Splat(c) * second), v);
  });
}

std::int64_t RunningTarget() { return HWY_TARGET; }

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {
namespace {

HWY_EXPORT(DotPiece);
HWY_EXPORT(SumAbsPiece);
HWY_EXPORT(MaxAbsPiece);
HWY_EXPORT(CheckedMaxAbsPiece);
HWY_EXPORT(SquaredDistancePiece);
HWY_EXPORT(CombinePiece);
HWY_EXPORT(ScalePiece);
HWY_EXPORT(MultiplyPiece);
HWY_EXPORT(MultiplyComplexPiece);
HWY_EXPORT(AddSquaresPiece);
HWY_EXPORT(RotatePiece);
HWY_EXPORT(RunningTarget);

double Larger(double a, double b) { return std::max(a, b); }

template <typename Kernel, typename... Arguments>
auto Bind(Kernel kernel, Arguments... arguments) {
  return [=](Index begin, Index end) { return kernel(begin, end, arguments...); };
}

}  // namespace

double Dot(View u, View v) {
  return JoinPieces(std::ssize(u), Bind(HWY_DYNAMIC_DISPATCH(DotPiece), u.data(), v.data()));
}

double SumAbs(View v) {
  return JoinPieces(std::ssize(v), Bind(HWY_DYNAMIC_DISPATCH(SumAbsPiece), v.data()));
}

double MaxAbs(View v) {
  return JoinPieces(std::ssize(v), Bind(HWY_DYNAMIC_DISPATCH(MaxAbsPiece), v.data()), Larger);
}

double CheckedMaxAbs(View v) {
  const double most =
      JoinPieces(std::ssize(v), Bind(HWY_DYNAMIC_DISPATCH(CheckedMaxAbsPiece), v.data()), Larger);
  return std::isfinite(most) ? most : std::numeric_limits<double>::quiet_NaN();
}

double Distance(View u, View v) {
  return std::sqrt(JoinPieces(
      std::ssize(u), Bind(HWY_DYNAMIC_DISPATCH(SquaredDistancePiece), u.data(), v.data())));
}

void Combine(double a, View u, double b, View v, Span out) {
  ForEachPiece(std::ssize(out),
               Bind(HWY_DYNAMIC_DISPATCH(CombinePiece), a, u.data(), b, v.data(), out.data()));
}

void Scale(double a, View v, Span out) {
  ForEachPiece(std::ssize(out), Bind(HWY_DYNAMIC_DISPATCH(ScalePiece), a, v.data(), out.data()));
}

void Multiply(View u, View v, Span out) {
  ForEachPiece(std::ssize(out),
               Bind(HWY_DYNAMIC_DISPATCH(MultiplyPiece), u.data(), v.data(), out.data()));
}

void MultiplyComplex(View re, View im, double sign, Span v) {
  ForEachPiece(std::ssize(re), Bind(HWY_DYNAMIC_DISPATCH(MultiplyComplexPiece), re, im, sign, v));
}

double AddSquares(double a, View v, Span sum) {
  return JoinPieces(std::ssize(v),
                    Bind(HWY_DYNAMIC_DISPATCH(AddSquaresPiece), a, v.data(), sum.data()));
}

void Rotate(double c, double s, Span u, Span v) {
  HWY_DYNAMIC_DISPATCH(RotatePiece)(0, std::ssize(u), c, s, u.data(), v.data());
}

std::string InstructionSet() {
  const std::int64_t target = HWY_DYNAMIC_DISPATCH(RunningTarget)();
  if (target == HWY_AVX3 || target == HWY_AVX3_DL) return "AVX-512";
  if (target == HWY_SCALAR || target == HWY_EMU128) return "portable";
  return hwy::TargetName(target);
}

}  // namespace pursuit
#endif  // HWY_ONCE
