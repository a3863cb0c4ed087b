// SpaRSA, iterative shrinkage with Barzilai-Borwein steps and continuation: Yang, Ganesh, Zhou,
// Sastry and Ma, "A Review of Fast ℓ1-Minimization Algorithms for Robust Face Recognition", section
// 2.3, Algorithm 3.
//
// Such steps owe their speed to raising the objective now and then, so the backtracking asks for a
// decrease only from the largest of the last few values.

#include <algorithm>
#include <array>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/solvers/methods.h"
#include "core/solvers/published/first_order.h"

namespace pursuit {
namespace {

constexpr double kContinuation = 0.4;
constexpr double kBacktrack = 2;
constexpr double kSufficientDecrease = 0.01;
constexpr int kMemory = 6;
// Beside a column's squared length. It bounds a step along which A vanishes.
constexpr double kLeastCurvature = 1e-8;

class Sparsa final : public Method {
 public:
  Sparsa(const Instance& instance, const MethodSetup& setup)
      : instance_(instance),
        now_(instance, setup.x),
        next_(now_),
        continuation_(instance, now_, kContinuation),
        dual_(instance.A),
        alpha_(MeanSquaredColumn(instance.A)),
        least_alpha_(kLeastCurvature * alpha_) {
    recent_.fill(Objective(now_));
  }

  After Step() override {
    const double ceiling = std::ranges::max(recent_);
    double objective = 0;
    double curvature = 0;
    for (;; alpha_ *= kBacktrack) {
      Combine(1, now_.x, 1 / alpha_, now_.descent, next_.x);
      instance_.penalty().Prox(next_.x, continuation_.lambda() / alpha_, next_.x);
      instance_.A.Apply(next_.x, next_.Ax);
      objective = Objective(next_);
      const double move = Distance(next_.x, now_.x);
      curvature = move > 0 ? SquaredImageOfMove(next_.Ax, now_.Ax) / (move * move) : 0;
      // An α above the curvature proves a decrease that rounding may hide in the objective.
      if (!(alpha_ < curvature) || Interrupted() ||
          objective <= ceiling - kSufficientDecrease * alpha_ * move * move / 2) {
        break;
      }
    }
    alpha_ = std::max(curvature > 0 ? curvature : alpha_ / kBacktrack, least_alpha_);  // (41).
    next_.Differentiate(instance_.A, instance_.b);
    std::swap(now_, next_);

    recent_[iteration_++ % kMemory] = objective;
    if (continuation_.Advance(now_)) recent_.fill(Objective(now_));
    return After::kMeasure;
  }

  Iterate Current() override { return dual_.Report(now_, instance_.fit->parameter()); }

  void Keep(Archive& archive) override {
    archive(now_, continuation_, alpha_, recent_, iteration_);
  }

 private:
  double Objective(const FitPoint& point) const {
    const double misfit = Distance(point.Ax, instance_.b);
    return misfit * misfit / 2 + continuation_.lambda() * instance_.penalty().Value(point.x);
  }

  const Instance& instance_;
  FitPoint now_;
  FitPoint next_;
  Continuation continuation_;
  LassoDual dual_;
  double alpha_;
  double least_alpha_;
  std::array<double, kMemory> recent_{};
  Index iteration_ = 0;
};

}  // namespace

MethodPtr MakeSparsa(const Instance& instance, const MethodSetup& setup) {
  return MakeOnEvenColumns<Sparsa>(instance, setup);
}

}  // namespace pursuit
