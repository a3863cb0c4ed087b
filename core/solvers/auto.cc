// The default method, chosen by what the instance offers. A splitting serves every problem, and
// other methods take turns with it where they are quicker: one that suits the problem may go first,
// and Newton steps and then an interior point come in if the splitting is slow to finish. Whichever
// reaches a proof ends the solve.

#include <algorithm>
#include <limits>

#include "core/kernels/execution.h"
#include "core/solvers/auto_choice.h"
#include "core/solvers/column_workspace.h"
#include "core/solvers/conic.h"
#include "core/solvers/dual_polish.h"
#include "core/solvers/methods.h"
#include "core/solvers/newton_system.h"
#include "core/solvers/vectors.h"

namespace pursuit {
namespace {

// Newton's method or the interior point is tried once the splitting has cost as much as this many
// of its steps.
constexpr double kNewtonSteps = 30;
constexpr Index kLeastStepsBeforeNewton = 100;
constexpr Index kLeastStepsBeforeConic = 1000;
constexpr Index kLeastStepsBeforePolish = 300;
constexpr Index kShortestPolish = 50;
constexpr Index kNever = std::numeric_limits<Index>::max();
// In a batch, each problem's working set gets this share of the memory.
constexpr Index kBatchShares = 128;

// Which problem of a batch is taking Newton steps. One at a time bounds the memory.
struct NewtonLock {
  std::weak_ptr<int> holder;
};

class Auto final : public Method {
 public:
  Auto(const Instance& instance, const MethodSetup& setup)
      : instance_(instance), settings_(setup.Settings()) {
    const InstanceSizes sizes = SizesOf(instance, setup.memory_budget);
    main_ = ChooseSplitting(instance, setup, sizes);
    // The papers' rules are about the iterates of one method.
    if (setup.stop == StopRule::kGap) {
      if (!NeedsPrimalDual(sizes) && NewtonIsAffordable(sizes))
        next_newton_ = kLeastStepsBeforeNewton;
      if ((!sizes.has_loss || instance.fit->is_polyhedral()) &&
          ConicIsAffordable(instance, sizes)) {
        const double steps = kNewtonSteps * ConicCost(instance) / SplittingStepCost();
        conic_due_ =
            std::clamp<Index>(std::lround(steps), kLeastStepsBeforeConic, kMostSplittingSteps);
      }
      if (SuitsDualPolish(instance, sizes)) next_polish_ = kLeastStepsBeforePolish;
      turn_ = ChooseOpener(instance, setup, sizes);
    }
    MethodSetup opening = setup;
    if (setup.in_batch) opening.memory_budget /= kBatchShares;
    if (turn_.make != nullptr) IfMemoryAllows([&] { interlude_ = turn_.make(instance, opening); });
    if (!interlude_) splitting_ = main_.make(instance, setup);
  }

  SharedWork* BeginStep() override {
    if (interlude_ && turn_.steps == 0) {
      if (!splitting_) splitting_ = main_.make(instance_, From(interlude_->Current()));
      // A splitting whose set-up was cut short cannot step.
      if (Interrupted()) return nullptr;
      EndTurn();
    }
    SharedWork* work = nullptr;
    const auto begin_turn = [&] {
      if (!interlude_) ConsiderTurns();
      if (interlude_) work = interlude_->BeginStep();
    };
    if (!IfMemoryAllows(begin_turn)) DropTurn();
    return interlude_ ? work : splitting_->BeginStep();
  }

  After Step() override {
    if (interlude_) {
      if (turn_.steps == 0) return After::kMeasure;
      After after = After::kContinue;
      if (IfMemoryAllows([&] { after = interlude_->Step(); })) {
        turn_.steps = after >= After::kExhausted ? 0 : turn_.steps - 1;
        return after == After::kExhausted ? After::kMeasure : after;
      }
      DropTurn();
      if (SharedWork* work = splitting_->BeginStep()) work->RunTogether({{work}});
    }
    ++steps_;
    return splitting_->Step();
  }

  void Keep(Archive& archive) override {
    const bool has_splitting = archive.Pass(splitting_ != nullptr);
    const bool has_interlude = archive.Pass(interlude_ != nullptr);
    const Later later = archive.Pass(later_);
    if (archive.restoring()) {
      if (has_splitting) EndTurn();
      if (has_interlude && later != Later::kNone) {
        const Vector zeros(instance_.A.cols());
        StartTurn(later, later == Later::kPolish ? From({.x = zeros, .Aty = zeros}) : settings_, 0);
      }
    }
    if (archive.Pass(lock_ != nullptr) && archive.restoring()) archive.Require(TakeLock());
    archive.Require(has_interlude == (interlude_ != nullptr));
    archive(turn_.steps, steps_, next_newton_, conic_due_, next_polish_, worth_polishing_,
            newton_turns_);
    if (has_splitting && archive.ok()) archive(*splitting_);
    if (has_interlude && archive.ok()) archive(*interlude_);
  }

  Iterate Current() override { return Active().Current(); }

  void Observe(const Measurement& measurement) override {
    worth_polishing_ = !interlude_ && IsWorthPolishing(measurement, settings_.tolerance);
    Active().Observe(measurement);
  }

  bool Escalate() override {
    if (conic_due_ == kNever) return interlude_ && turn_.make == MakeConic;
    conic_due_ = turn_.steps = 0;
    return true;
  }

  std::string_view running() const override {
    if (!interlude_) return main_.name;
    return turn_.name != nullptr ? turn_.name : interlude_->running();
  }

 private:
  // The turns that come after the splitting has begun.
  enum class Later { kNone, kConic, kPolish, kNewton };

  void StartTurn(Later which, const MethodSetup& setup, Index steps) {
    later_ = which;
    turn_ = which == Later::kConic    ? Turn{"interior-point", MakeConic, steps}
            : which == Later::kPolish ? Turn{main_.name, MakeDualPolish, steps}
                                      : Turn{"newton", MakeNewton, steps};
    interlude_ = turn_.make(instance_, setup);
  }

  void EndTurn() {
    interlude_ = nullptr;
    lock_ = nullptr;
    if (!splitting_) splitting_ = main_.make(instance_, settings_);
  }

  // For one that was refused memory. An opener then leaves nothing to go on from.
  void DropTurn() {
    interlude_ = nullptr;
    if (!settings_.in_batch) ColumnWorkspace::Clear(instance_);
    EndTurn();
  }

  void ConsiderTurns() {
    if (steps_ >= conic_due_ && TakeLock()) {
      conic_due_ = kNever;
      StartTurn(Later::kConic, settings_, kFirstTurn);
    } else if (steps_ >= next_polish_ && worth_polishing_) {
      next_polish_ = steps_ + steps_ / 4;
      StartTurn(Later::kPolish, From(splitting_->Current()), steps_ / 10 + kShortestPolish);
    } else if (steps_ >= next_newton_) {
      ConsiderNewton();
    }
  }

  Method& Active() const { return *(interlude_ ? interlude_ : splitting_); }

  MethodSetup From(const Iterate& iterate) const {
    MethodSetup setup = settings_;
    setup.x = iterate.x;
    setup.y_is_given = !iterate.Aty.empty() || !iterate.fields.empty();
    if (setup.y_is_given) setup.y = iterate.y;
    setup.Aty = iterate.Aty;
    setup.fields = iterate.fields;
    return setup;
  }

  // Whether the splitting has cost as much as Newton's method on the support of x would.
  bool SupportIsCheap(View x) const {
    const Operator& A = instance_.A;
    const auto m = static_cast<double>(A.rows());
    const auto k = static_cast<double>(SupportSize(x));
    const double step_cost =
        4 * m * k + std::min(m, k) * m * k / 8 + 20 * static_cast<double>(A.cols());
    const double first_cost = A.IsMatrix() ? 0 : k * A.Cost();
    return m * k <= NewtonSystem::kMostEntries &&
           (Spent() >= first_cost + kNewtonSteps * step_cost || steps_ >= kMostSplittingSteps);
  }

  double Spent() const { return static_cast<double>(steps_) * 2 * instance_.A.Cost(); }
  // With the passes over vectors and the calls, which outweigh the products of a small operator.
  double SplittingStepCost() const {
    double cost = 2 * instance_.A.Cost() + 10'000;
    for (const Term& term : instance_.priors)
      cost += 50 * static_cast<double>(term.f->norm().size()) + (term.K ? 2 * term.K->Cost() : 0);
    return cost;
  }

  bool TakeLock() {
    std::weak_ptr<int>& holder = instance_.workspace->Get<NewtonLock>().holder;
    if (!holder.expired()) return false;
    holder = lock_ = std::make_shared<int>();
    return true;
  }

  void ConsiderNewton() {
    if (!TakeLock()) return;
    const Iterate iterate = splitting_->Current();
    next_newton_ = steps_ + steps_ / 4;
    if (!SupportIsCheap(iterate.x)) {
      lock_ = nullptr;
      return;
    }
    next_newton_ = 4 * steps_;
    StartTurn(Later::kNewton, From(iterate), kFirstTurn << newton_turns_++);
  }

  const Instance& instance_;
  const MethodSetup settings_;
  Turn main_;
  Turn turn_;
  Later later_ = Later::kNone;
  MethodPtr splitting_;
  MethodPtr interlude_;  // The method of `turn_`, while it runs in the splitting's place.
  std::shared_ptr<int> lock_;
  Index steps_ = 0;  // Of the splitting.
  // The counts of those steps at which the other methods are next considered.
  Index next_newton_ = kNever;
  Index conic_due_ = kNever;
  Index next_polish_ = kNever;
  bool worth_polishing_ = false;
  int newton_turns_ = 0;
};

}  // namespace

MethodPtr MakeAuto(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<Auto>(instance, setup);
}

// What takes turns with the splitting is charged when it comes, and is left out if it is refused.
MethodMemory AutoMemory(const InstanceSizes& sizes) {
  return NeedsPrimalDual(sizes) ? Vectors<5, 2>(sizes) : Vectors<4, 2>(sizes);
}

}  // namespace pursuit
