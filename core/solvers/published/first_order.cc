#include "core/solvers/published/first_order.h"

#include <algorithm>
#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/solvers/vectors.h"

namespace pursuit {

double MeanSquaredColumn(const Operator& A) {
  const View lengths = A.norms().columns;
  const double mean = Dot(lengths, lengths) / static_cast<double>(A.cols());
  return mean > 0 ? mean : 1;
}

Scales::Scales(const Instance& instance) : squared_column(MeanSquaredColumn(instance.A)) {
  const Norm& norm = instance.penalty().norm();
  Vector correlation(instance.A.cols());
  instance.A.Adjoint(instance.b, correlation);
  const double largest = MaxAbs(correlation);
  signal = largest > 0 ? largest / squared_column : 1 / std::sqrt(squared_column);

  // Under `nonneg` a negative correlation would not count.
  for (double& entry : correlation) entry = std::abs(entry);
  const View magnitudes = norm.Magnitudes(correlation);
  double penalised = 0;
  double dual_norm = 0;
  for (Index g = 0; g < norm.groups(); ++g) {
    if (norm.weight(g) == 0) continue;
    penalised = std::max(penalised, magnitudes[g]);
    dual_norm = std::max(dual_norm, magnitudes[g] / norm.weight(g));
  }
  weight = dual_norm > 0 ? penalised / dual_norm : 1;
}

FitPoint::FitPoint(const Instance& instance, View start)
    : x(StartFrom(start, instance.A.cols())),
      Ax(instance.A.rows()),
      residual(Ax.size()),
      descent(x.size()) {
  if (!start.empty()) instance.A.Apply(x, Ax);
  Differentiate(instance.A, instance.b);
}

void FitPoint::Differentiate(const Operator& A, View target) {
  Subtract(target, Ax, residual);
  A.Adjoint(residual, descent);
}

Iterate LassoDual::Report(const FitPoint& point, double mu) {
  Scale(1 / mu, point.residual, y_);
  Scale(1 / mu, point.descent, Aty_);
  return {.x = point.x, .y = y_, .Ax = point.Ax, .Aty = Aty_};
}

double SquaredImageOfMove(View Au, View Av) {
  constexpr double kRounding = 1e-15;
  const double length = std::max(0.0, Distance(Au, Av) - kRounding * Norm2(Au));
  return length * length;
}

Continuation::Continuation(const Instance& instance, const FitPoint& start, double factor)
    : penalty_(instance.penalty()),
      mu_(instance.fit->parameter()),
      factor_(factor),
      step_(1 / MeanSquaredColumn(instance.A)),
      lambda_(std::max(mu_, penalty_.norm().DualNorm(start.descent) / 2)) {
  // A ridge lets the gradient exceed μ at the answer itself.
  if (penalty_.has_ridge() && SumAbs(start.x) > 0) lambda_ = mu_;
}

bool Continuation::Advance(const FitPoint& point) {
  constexpr double kRoughly = 0.2;
  if (finished()) return false;
  Combine(1, point.x, step_, point.descent, Scratch(move_, point.x.size()));
  penalty_.Prox(move_, step_ * lambda_, move_);
  Subtract(move_, point.x, move_);
  for (double& entry : move_) entry = std::abs(entry);
  if (penalty_.norm().DualNorm(move_) > kRoughly * step_ * lambda_) return false;
  lambda_ = std::max(mu_, factor_ * lambda_);
  return true;
}

double StepBalance::Adjust(double step, View x, View dual, double dual_unit) {
  constexpr Index kShortestPeriod = 100;
  constexpr double kLargestChange = 4;
  constexpr double kLeastStep = 1e-5;
  if (++iteration_ < next_) return step;
  next_ += std::max(kShortestPeriod, iteration_ / 8);
  if (!x_.empty()) {
    const double ratio = Distance(x, x_) / (dual_unit * Distance(dual, dual_) * step);
    // Once x has settled, y moves by its rounding over the step, so the step must not keep falling.
    const double least = std::min(step, kLeastStep * Norm2(x) / (dual_unit * Norm2(dual)));
    const double change = std::clamp(std::sqrt(ratio), 1 / kLargestChange, kLargestChange);
    if (!std::isnan(change)) step = std::max(least, step * change);
  }
  x_ = Vector(x);
  dual_ = Vector(dual);
  return step;
}

}  // namespace pursuit
