#include "core/solvers/published/accelerated_gradient.h"

#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"

namespace pursuit {
namespace {

constexpr double kBacktrack = 1.5;  // η.

}  // namespace

AcceleratedGradient::AcceleratedGradient(const Instance& instance, View start)
    : A_(instance.A),
      penalty_(instance.penalty()),
      target_(instance.b),
      now_(instance, start),
      before_(now_),
      from_(A_.cols()),
      A_from_(A_.rows()),
      lipschitz_(MeanSquaredColumn(A_)) {}

void AcceleratedGradient::SetTarget(View target) {
  Copy(target, target_);
  now_.Differentiate(A_, target_);
  t_ = 1;
  momentum_ = 0;
}

double AcceleratedGradient::Step(double lambda) {
  // The products at the extrapolated point follow from those at the last two.
  FitPoint& next = before_;
  Combine(1 + momentum_, now_.x, -momentum_, before_.x, from_);
  Combine(1 + momentum_, now_.Ax, -momentum_, before_.Ax, A_from_);
  Combine(1 + momentum_, now_.descent, -momentum_, before_.descent, next.descent);

  // For a quadratic, (47) is a bound on the curvature along the move.
  double move = 0;
  for (;; lipschitz_ *= kBacktrack) {
    Combine(1, from_, 1 / lipschitz_, next.descent, next.x);
    penalty_.Prox(next.x, lambda / lipschitz_, next.x);
    A_.Apply(next.x, next.Ax);
    move = Distance(next.x, from_);
    const bool too_long = SquaredImageOfMove(next.Ax, A_from_) > lipschitz_ * move * move;
    if (!too_long || move <= 1e-14 * Norm2(from_) || Interrupted()) break;
  }

  Subtract(from_, next.x, from_);
  Subtract(next.x, now_.x, next.descent);
  if (Dot(from_, next.descent) > 0) t_ = 1;
  const double earlier_t = std::exchange(t_, (1 + std::sqrt(1 + 4 * t_ * t_)) / 2);
  momentum_ = (earlier_t - 1) / t_;
  next.Differentiate(A_, target_);
  std::swap(now_, before_);
  return std::sqrt(lipschitz_) * move;
}

}  // namespace pursuit
