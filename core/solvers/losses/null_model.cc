#include "core/solvers/losses/null_model.h"

#include <limits>

#include "core/driver/driver.h"
#include "core/functions/loss_fit.h"
#include "core/model/formulation.h"
#include "core/operators/algebra/composite.h"
#include "core/solvers/methods.h"

namespace pursuit {
namespace {

// The gap is of second order in y, so this gives y to about 1e-5 at the worst.
constexpr double kTolerance = 1e-10;
constexpr Index kMostIterations = 2000;
// So that what is left of that error brings no column in.
constexpr double kMargin = 1 + 1e-6;

}  // namespace

double FindLargestMu(const Instance& instance, bool separable) {
  const LossFit* loss = instance.fit->loss();
  if (loss == nullptr) return LargestMu(instance, separable);
  const FreePart free(instance);
  Answer answer;
  if (free.present()) {
    const OperatorPtr A = Compose(Borrow(instance.A), Borrow(free.directions()));
    const bool nonneg = instance.penalty().norm().layout().nonneg;
    const Norm unpenalised({.entries = A->cols(), .nonneg = nonneg}, Vector(A->cols()));
    const Instance null{*A, instance.b, instance.fit, {{MakeNormPenalty(unpenalised)}}};
    const Context context;
    Driver(context).Solve({&null, 1},
                          {&MethodTable().front(), kTolerance, StopRule::kGap, kMostIterations},
                          {&answer, 1});
    if (answer.y.empty()) answer.y = Vector(instance.b.size());  // It was cancelled.
  } else {
    answer.y = instance.b;
    loss->TakeIntercept(answer.y);
    answer.outcome.stats.violation = loss->Violation(answer.y);
    loss->Subgradient(instance.b, answer.y);
  }
  if (answer.outcome.stats.violation >= 1) return std::numeric_limits<double>::quiet_NaN();
  return (free.present() ? kMargin : 1) * loss->parameter() *
         LargestCorrelation(instance, separable, answer.y);
}

std::vector<std::string> NotesOnLoss(const Instance& instance, const Answer& answer) {
  const LossFit* loss = instance.fit->loss();
  const SolveStatus status = answer.outcome.status;
  if (loss == nullptr || status == SolveStatus::kSolved || status == SolveStatus::kCancelled)
    return {};
  const IterationStats& stats = answer.outcome.stats;
  if (stats.violation >= 1) {
    return {
        "Some predictions are outside the domain of the loss: expected counts must be above 0, and "
        "their logarithms of a moderate size. Check the offset and the bounds, or fit an "
        "intercept."};
  }
  const bool never_zero = std::isinf(loss->Misfit(instance.b));
  if (never_zero && stats.objective < 1e-9 * instance.units.objective * loss->Value(instance.b) &&
      FreePart(instance).present()) {
    return {
        "An unpenalised part of x separates the classes, or the zero counts from the others, so "
        "the loss has no minimum. Give those columns a weight above 0, or add the elastic net."};
  }
  return {};
}

}  // namespace pursuit
