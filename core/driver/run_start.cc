// How a Run finds its starting point, and makes its method there.

#include <utility>

#include "core/driver/run.h"
#include "core/driver/stand_in.h"
#include "core/kernels/arithmetic.h"

namespace pursuit {

Run::Run(const Instance& instance, const RunSettings& settings, Answer& answer)
    : instance_(instance),
      settings_(settings),
      answer_(answer),
      certificate_(instance, settings.tolerance),
      next_review_(answer.outcome.stats.iteration + kFirstReview),
      feasibility_open_(MayBeInfeasible(instance)),
      next_feasibility_check_(answer.outcome.stats.products + kFirstFeasibilityCheck) {
  answer_.stage = Answer::Stage::kRunning;
  answer_.algorithm = settings.method->name;
  answer_.outcome.status = SolveStatus::kCancelled;
  answer_.outcome.parameter =
      instance.units.parameter * instance.penalty().radius().value_or(instance.fit->parameter());
  cold_ = SumAbs(answer_.x) == 0;
  y_is_given_ = SumAbs(answer_.y) > 0;
  if (cold_) answer_.x = Vector(instance.A.cols());
  if (!y_is_given_) answer_.y = Vector(instance.A.rows());
  if (!cold_ && instance.is_separable()) instance.penalty().Prox(answer_.x, 0, answer_.x);
}

void Run::FindStart() {
  const FreePart& free = certificate_.free_part();
  if (free.present() && settings_.stop == StopRule::kGap) {
    origin_ = free.FindOrigin();
    const bool is_signed = free.is_bounded() && !instance_.bounds;
    // A method cannot be centred on an origin that signs bind, nor step from one that fits b.
    const double left = is_signed ? 1e-3 : 1e-14;
    if (cold_ && Norm2(origin_.residual) < left * Norm2(instance_.b)) {
      answer_.x = origin_.x;
      cold_ = false;
    }
    if (is_signed) origin_ = {};
  }
  if (instance_.bounds) instance_.Confine(answer_.x);
}

void Run::PrepareStart(ProductBatch& adjoints) {
  if (stepped_) return;
  const ProductCounter counter(*this);
  FindStart();
  if (answer_.Ax.empty()) {
    answer_.Ax = Vector(instance_.A.rows());
    if (SumAbs(answer_.x) > 0) instance_.A.Apply(answer_.x, answer_.Ax);
  }
  // Fields would cost a repair, and zero is no answer where a constant fits better.
  const bool hopeless = cold_ && !instance_.is_separable() && SumAbs(origin_.x) > 0;
  has_dual_ = y_is_given_ || !(instance_.fit->is_constraint() || hopeless);
  if (!y_is_given_) answer_.Aty = {};
  if (!has_dual_ || !answer_.Aty.empty()) return;
  if (!y_is_given_) {
    Subtract(instance_.b, answer_.Ax, answer_.y);
    instance_.fit->Subgradient(answer_.y, answer_.y);
  }
  answer_.Aty = Vector::Uninitialized(instance_.A.cols());
  adjoints.Add(answer_.y, answer_.Aty);
  AddProducts(1);
}

void Run::Begin() {
  if (stepped_) return;
  const ProductCounter counter(*this);
  const Vector Ax = std::move(answer_.Ax);
  const Vector Aty = std::move(answer_.Aty);
  // Without a dual vector y is zero, and a cold x has the same zeros as A*y.
  const Iterate start{.x = answer_.x,
                      .y = answer_.y,
                      .Ax = Ax,
                      .Aty = !has_dual_ && cold_ ? answer_.x : Aty,
                      .fields = ViewsOf(answer_.fields)};
  const Measurement estimate = certificate_.Estimate(start);
  Record(estimate);
  if (estimate.Within(settings_.tolerance)) TryProof(start);
  if (finished_) return;
  if (answer_.outcome.stats.iteration >= settings_.max_iterations) {
    return FinishUnproved(SolveStatus::kIterationLimit);
  }
  const bool tall = instance_.A.rows() > instance_.A.cols();
  if (feasibility_open_ && tall && ResolveFeasibility(kFeasibilityProducts)) return;
  MakeMethodAt(
      {.x = cold_ ? View() : start.x, .y = has_dual_ ? start.y : View(), .Ax = Ax, .Aty = Aty},
      y_is_given_);
}

void Run::MakeMethodAt(const Iterate& iterate, bool y_is_given) {
  method_ = nullptr;
  stepped_ = false;
  made_with_x_ = !iterate.x.empty();
  made_with_y_ = y_is_given;
  const MethodSetup setup{iterate.x,
                          iterate.y,
                          iterate.Aty,
                          y_is_given,
                          settings_.tolerance,
                          settings_.stop,
                          settings_.memory_budget,
                          settings_.in_batch,
                          ViewsOf(answer_.fields),
                          iterate.Ax};
  const Instance& instance = reachable_ ? *reachable_ : instance_;
  // The papers' rules are about the iterates on the problem as it is.
  method_ = settings_.stop != StopRule::kGap ? settings_.method->make(instance, setup)
                                             : MakeCentred(instance, certificate_.free_part(),
                                                           origin_, setup, settings_.method->make);
  if (settings_.stop == StopRule::kChange) previous_ = Vector(iterate.x);
}

}  // namespace pursuit
