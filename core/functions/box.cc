#include "core/functions/box.h"

#include "core/kernels/arithmetic.h"

namespace pursuit {

void Box::Clip(View u, Span x) const {
  ForEachPiece(std::ssize(u), [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i)
      x[i] = std::min(std::max(u[i], bounds_.lower[i]), bounds_.upper[i]);
  });
}

bool Box::Contains(View x) const {
  for (Index i = 0; i < std::ssize(x); ++i) {
    if (!(x[i] >= bounds_.lower[i] && x[i] <= bounds_.upper[i])) return false;
  }
  return true;
}

ProxJacobian Box::Linearize(View u, double /*t*/) const {
  ProxJacobian jacobian{Vector(std::ssize(u))};
  for (Index i = 0; i < std::ssize(u); ++i) {
    jacobian.diagonal[i] = u[i] > bounds_.lower[i] && u[i] < bounds_.upper[i] ? 1 : 0;
  }
  return jacobian;
}

double Box::Conjugate(View q, double scale) const {
  double sum = 0;
  for (Index i = 0; i < std::ssize(q); ++i) {
    if (q[i] != 0) sum += q[i] * Pressed(i, q[i]);
  }
  return scale * sum;
}

double Box::ConjugateTerms(View q) const {
  double sum = 0;
  for (Index i = 0; i < std::ssize(q); ++i) {
    if (q[i] != 0) sum += std::abs(q[i] * Pressed(i, q[i]));
  }
  return sum;
}

Box Box::Shifted(View origin) const {
  Bounds shifted = bounds_;
  for (const Span side : {Span(shifted.lower), Span(shifted.upper)}) Subtract(side, origin, side);
  return Box(std::move(shifted));
}

}  // namespace pursuit
