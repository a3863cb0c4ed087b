#include "core/solvers/images/start.h"

#include <cmath>

#include "core/kernels/arithmetic.h"

namespace pursuit {
namespace {

// Adds to x the multiple of `direction` that fits best, and returns that multiple.
double FitAlong(const Operator& A, View direction, Span x, Span residual) {
  Vector image = Vector::Uninitialized(A.rows());
  A.Apply(direction, image);
  const double square = Dot(image, image);
  // A direction that A does not see would be magnified without bound.
  const double gain = A.IsMatrix() ? MaxAbs(A.norms().columns) : 1;
  if (!(square > 1e-20 * gain * gain * Dot(direction, direction))) return 0;
  const double length = Dot(image, residual) / square;
  AddScaled(length, direction, x);
  AddScaled(-length, image, residual);
  return length;
}

// A mean weight over a mean coefficient.
double FirstPenalty(const Term& term, View x, double length) {
  // The dual of l1-ball is a gradient, in the units of A*A·x.
  if (term.f->radius()) return length > 0 ? 0.1 / length : 1;
  const Norm::Layout& layout = term.f->norm().layout();
  Vector buffer;
  const double size = Norm({layout.entries, layout.planes}).Value(term.Coefficients(x, buffer)) /
                      static_cast<double>(layout.entries);
  const View w = term.f->norm().weights();
  const double sigma = (w.empty() ? 1 : SumAbs(w) / static_cast<double>(w.size())) / size;
  return std::isnormal(sigma) ? sigma : 1;
}

}  // namespace

ColdStart FindColdStart(const Instance& instance, const Signal& signal) {
  const Operator& A = *signal.sensing;
  ColdStart start{Vector(A.cols())};
  Vector residual = instance.b;
  Vector direction(A.cols());
  const bool constants_are_free = std::ranges::all_of(
      instance.priors, [](const Term& term) { return term.normal.identity == 0; });
  for (Index plane = 0; constants_are_free && plane < signal.planes; ++plane) {
    Fill(1, Part(direction, plane, signal.grid.size()));
    FitAlong(A, direction, start.x, residual);
    Fill(0, direction);
  }
  const Fit& fit = *instance.fit;
  const bool constant_fits = fit.is_constraint() && fit.Size(residual) <= fit.parameter();
  A.Adjoint(residual, direction);
  const double length = constant_fits ? 0 : FitAlong(A, direction, start.x, residual);
  if (signal.synthesis) {
    const Vector values = std::exchange(start.x, Vector(signal.synthesis->cols()));
    signal.synthesis->Adjoint(values, start.x);
  }
  for (const Term& term : instance.priors)
    start.penalties.push_back(FirstPenalty(term, start.x, length));
  return start;
}

}  // namespace pursuit
