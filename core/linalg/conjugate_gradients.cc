#include "core/linalg/conjugate_gradients.h"

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"

namespace pursuit {

ConjugateGradients::Stop ConjugateGradients::Run(Map multiply, const Map* precondition, Move move,
                                                 const Limits& limits, Span residual) {
  if (direction_.size() != std::ssize(residual)) {
    direction_ = Vector::Uninitialized(std::ssize(residual));
    image_ = Vector::Uninitialized(direction_.size());
  }
  const auto preconditioned = [&]() -> View {
    if (precondition == nullptr) return residual;
    (*precondition)(residual, image_);
    return image_;
  };
  Copy(preconditioned(), direction_);
  double square = Dot(residual, direction_);
  const double enough = limits.reduction * limits.reduction * square;
  for (Index step = 0; square > enough; ++step) {
    if (step >= limits.steps) return Stop::kStepLimit;
    if (Interrupted()) return Stop::kInterrupted;
    multiply(direction_, image_);
    const double length = square / Dot(direction_, image_);
    if (!(length > 0) || std::isinf(length)) return Stop::kNoCurvature;
    AddScaled(-length, image_, residual);
    if (!move(length, direction_)) return Stop::kRefused;
    const View next = preconditioned();
    const double previous = std::exchange(square, Dot(residual, next));
    Combine(1, next, square / previous, direction_, direction_);
  }
  return Stop::kConverged;
}

}  // namespace pursuit
