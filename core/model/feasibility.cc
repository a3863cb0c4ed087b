#include "core/model/feasibility.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/operators/composite.h"

namespace pursuit {
namespace {

using Verdict = Feasibility::Verdict;

// A margin under this fraction of ‖b‖·‖y‖ could be rounding.
constexpr double kSmallestMargin = 1e-11;

// Signs bind the signal, so where the instance has a field the fit is by the signal's operator.
const Operator& OperatorOf(const Instance& instance) {
  return instance.has_field() ? *instance.structure->sensing : instance.A;
}

std::vector<Freedom> Signs(const Instance& instance) {
  const Structure* structure = instance.structure;
  const Norm norm = instance.has_field() ? Norm({structure->grid.size(), structure->planes,
                                                 structure->is_complex, structure->nonneg})
                                         : instance.penalty.norm();
  std::vector<Freedom> freedom(norm.size());
  const Freedom free = norm.layout().nonneg ? Freedom::kNonneg : Freedom::kFree;
  norm.ForEachCoordinate(
      [&](Index i, Index, bool live) { freedom[i] = live ? free : Freedom::kZero; });
  return freedom;
}

// For a y in the cone: whether it rules out even a bound that is wider by the tolerance.
bool Separates(const Instance& instance, View y, double tolerance) {
  return Dot(instance.b, y) - instance.fit.DualCost(y, 1 + tolerance) >
         kSmallestMargin * Norm2(instance.b) * Norm2(y);
}

Feasibility Infeasible(const Instance& instance, Vector x, Vector y) {
  if (instance.has_field() && instance.structure->synthesis) {
    const Vector signal = std::exchange(x, Vector(instance.A.cols()));
    instance.structure->synthesis->Adjoint(signal, x);
  }
  Scale(1 / Norm2(y), y, y);
  return {Verdict::kInfeasible, std::move(x), std::move(y)};
}

Feasibility CheckEquality(const Instance& instance, Certificate& certificate, double tolerance,
                          Index products) {
  const Vector scale = Reciprocals(OperatorOf(instance).lengths().rows);
  Vector b = instance.b;
  Multiply(b, scale, b);
  LeastSquaresFit fit =
      FitLeastSquares(*Rescale(OperatorOf(instance), scale, {}), b, Signs(instance), {products});
  if (!fit.converged) return {};
  const double misfit = Norm2(fit.residual) / Norm2(b);
  if (misfit == 0) return {Verdict::kFeasible};
  Vector r = fit.residual;
  for (Index i = 0; i < r.size(); ++i) r[i] /= scale[i];
  if (misfit > kSmallestMargin && certificate.ResidualViolation(r) > tolerance) {
    Multiply(fit.residual, scale, fit.residual);
    return Infeasible(instance, std::move(fit.x), std::move(fit.residual));
  }
  Subtract(instance.b, r, r);
  return {.verdict = Verdict::kFeasible, .reachable_b = std::move(r)};
}

}  // namespace

bool MayBeInfeasible(const Instance& instance) {
  return instance.fit.is_constraint() &&
         (instance.penalty.norm().layout().nonneg ||
          (instance.has_field() && instance.structure->nonneg) || !instance.A.HasOrthonormalRows());
}

Feasibility CheckFeasibility(const Instance& instance, Certificate& certificate, View dual,
                             double tolerance, Index products) {
  if (instance.fit.is_equality()) return CheckEquality(instance, certificate, tolerance, products);
  const bool round = instance.fit.kind() == FitKind::kBall;
  const double enough = instance.fit.parameter() / (round ? 1 : std::sqrt(instance.measurements()));
  const std::vector<Freedom> signs = Signs(instance);
  LeastSquaresFit fit =
      FitLeastSquares(OperatorOf(instance), instance.b, signs, {products, enough});
  if (certificate.ResidualViolation(fit.residual) <= tolerance) return {Verdict::kFeasible};
  if (!fit.converged) return {};
  if (Separates(instance, fit.residual, tolerance)) {
    return Infeasible(instance, std::move(fit.x), std::move(fit.residual));
  }
  if (round || dual.empty() || !std::isfinite(Norm2(dual))) return {};
  LeastSquaresFit ray = FitLeastSquares(OperatorOf(instance), dual, signs, {products});
  if (!ray.converged || !Separates(instance, ray.residual, tolerance)) return {};
  return Infeasible(instance, std::move(fit.x), std::move(ray.residual));
}

}  // namespace pursuit
