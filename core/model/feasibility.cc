#include "core/model/feasibility.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/operators/algebra/composite.h"

namespace pursuit {
namespace {

using Verdict = Feasibility::Verdict;

// A margin under this fraction of ‖b‖·‖y‖ could be rounding.
constexpr double kSmallestMargin = 1e-11;
// Of the columns that a verdict is confirmed on, and of their QR factorisation.
constexpr Index kMostEntries = Index{1} << 21;
constexpr Index kMostWork = Index{1} << 30;

// Bounds bind the signal, so where the instance has them the fit is by the signal's operator.
const Operator& OperatorOf(const Instance& instance) {
  return instance.bounds ? *instance.signal->sensing : instance.A;
}

Bounds BoundsOf(const Instance& instance) {
  if (instance.bounds) return instance.bounds->bounds();
  const Norm& norm = instance.penalty().norm();
  Bounds bounds(instance.A.cols());
  if (!norm.layout().nonneg) {
    for (Index j = 0; j < instance.A.cols(); ++j) bounds.Release(j, false);
    return bounds;
  }
  norm.ForEachCoordinate([&](Index i, Index, bool live) {
    if (live) bounds.Release(i, true);
  });
  return bounds;
}

// For the residual y of a least-squares fit: whether it rules out even a bound that is wider by the
// tolerance.
bool Separates(const Instance& instance, View y, double tolerance) {
  double gain = Dot(instance.b, y) - instance.fit->Conjugate(y, 1 + tolerance);
  if (instance.bounds) {
    Vector q(OperatorOf(instance).cols());
    OperatorOf(instance).Adjoint(y, q);
    for (Index i = 0; i < q.size(); ++i) q[i] = instance.bounds->Admitted(i, q[i]);
    gain -= instance.bounds->Conjugate(q, 1);
  }
  return gain > kSmallestMargin * Norm2(instance.b) * Norm2(y);
}

// A fit leaves a residual that is nearly orthogonal to each column that can move, which is far from
// orthogonal to them all if they are nearly dependent. Makes it so, and returns whether it is then
// still the fit's.
bool Confirm(const Operator& A, const Bounds& bounds, LeastSquaresFit& fit) {
  Positions loose;
  for (Position j = 0; j < A.cols(); ++j) {
    if (fit.x[j] > bounds.lower[j] && fit.x[j] < bounds.upper[j]) loose.push_back(j);
  }
  const Index count = std::ssize(loose);
  if (!A.IsMatrix() || count == 0 || A.rows() * count > std::min(kMostEntries, kMostWork / count))
    return true;
  Matrix columns(A.rows(), count);
  A.Columns(loose, columns);
  const Vector inside = ColumnSpan(std::move(columns), 0).Remove(fit.residual);
  return count == A.cols() || Norm2(inside) <= 1e-6 * Norm2(fit.residual);
}

// The cone of the directions in which the bounds let x go on for ever.
Bounds Recession(Bounds bounds) {
  for (const Span side : {Span(bounds.lower), Span(bounds.upper)}) {
    for (double& bound : side) bound = std::isinf(bound) ? bound : 0;
  }
  return bounds;
}

Feasibility Infeasible(const Instance& instance, Vector x, Vector y) {
  if (instance.bounds && instance.synthesis() != nullptr) {
    const Vector signal = std::exchange(x, Vector(instance.A.cols()));
    instance.synthesis()->Adjoint(signal, x);
  }
  Scale(1 / Norm2(y), y, y);
  return {Verdict::kInfeasible, std::move(x), std::move(y)};
}

Feasibility CheckEquality(const Instance& instance, Certificate& certificate, double tolerance,
                          Index products) {
  const Vector scale = ScaleOfRows(OperatorOf(instance), instance).factors;
  Vector b = instance.b;
  Multiply(b, scale, b);
  const OperatorPtr A = Rescale(OperatorOf(instance), scale, {});
  const Bounds bounds = BoundsOf(instance);
  LeastSquaresFit fit = FitLeastSquares(*A, b, bounds, {products});
  if (!fit.converged) return {};
  if (Norm2(fit.residual) == 0) return {Verdict::kFeasible};
  const double misfit = Norm2(fit.residual) / Norm2(b);
  Vector r = fit.residual;
  for (Index i = 0; i < r.size(); ++i) r[i] = scale[i] > 0 ? r[i] / scale[i] : 0;
  if (misfit > kSmallestMargin && certificate.ResidualViolation(fit.x, r) > tolerance) {
    if (!Confirm(*A, bounds, fit) || Norm2(fit.residual) < misfit * Norm2(b) / 2) return {};
    Multiply(fit.residual, scale, fit.residual);
    return Infeasible(instance, std::move(fit.x), std::move(fit.residual));
  }
  Subtract(instance.b, r, r);
  return {.verdict = Verdict::kFeasible, .reachable_b = std::move(r)};
}

}  // namespace

bool MayBeInfeasible(const Instance& instance) {
  return instance.fit->is_constraint() && (instance.penalty().norm().layout().nonneg ||
                                           instance.bounds || !instance.A.HasOrthonormalRows());
}

Feasibility CheckFeasibility(const Instance& instance, Certificate& certificate, View dual,
                             double tolerance, Index products) {
  if (instance.fit->is_equality()) return CheckEquality(instance, certificate, tolerance, products);
  const bool round = instance.fit->is_ball();
  const double enough =
      instance.fit->parameter() / (round ? 1 : std::sqrt(instance.measurements()));
  const Bounds bounds = BoundsOf(instance);
  LeastSquaresFit fit =
      FitLeastSquares(OperatorOf(instance), instance.b, bounds, {products, enough});
  if (certificate.ResidualViolation(fit.x, fit.residual) <= tolerance) return {Verdict::kFeasible};
  if (!fit.converged) return {};
  const auto rules_out = [&](const Bounds& within, LeastSquaresFit& found) {
    return Separates(instance, found.residual, tolerance) &&
           Confirm(OperatorOf(instance), within, found) &&
           Separates(instance, found.residual, tolerance);
  };
  if (rules_out(bounds, fit))
    return Infeasible(instance, std::move(fit.x), std::move(fit.residual));
  if (round || dual.empty() || !std::isfinite(Norm2(dual))) return {};
  LeastSquaresFit ray = FitLeastSquares(OperatorOf(instance), dual, Recession(bounds), {products});
  if (!ray.converged || !rules_out(Recession(bounds), ray)) return {};
  return Infeasible(instance, std::move(fit.x), std::move(ray.residual));
}

}  // namespace pursuit
