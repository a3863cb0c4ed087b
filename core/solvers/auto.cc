// The default method. It starts with the restarted splitting, whose steps are cheap, and if that
// is slow to finish, lets Newton steps on the support take turns with it.

#include <algorithm>
#include <limits>

#include "core/solvers/methods.h"
#include "core/solvers/newton_system.h"

namespace pursuit {
namespace {

// Newton's method is tried once the splitting has cost as much as this many of its steps.
constexpr double kNewtonSteps = 30;
constexpr Index kLeastSplittingSteps = 100;
constexpr Index kMostSplittingSteps = 20'000;
constexpr Index kFirstNewtonTurn = 400;
// Beyond this many rows on a fast transform, a Newton step never repays its columns.
constexpr Index kMostImplicitRows = 4096;

bool NewtonIsAffordable(const InstanceSizes& sizes) {
  return (sizes.is_matrix || sizes.m <= kMostImplicitRows) &&
         NewtonMemory(sizes).each <= sizes.memory_budget / 4;
}

class Relay final : public Method {
 public:
  Relay(const Instance& instance, const MethodSetup& setup, bool finish)
      : instance_(instance),
        settings_{.tolerance = setup.tolerance, .memory_budget = setup.memory_budget},
        splitting_(MakeRestarted(instance, setup)),
        next_look_(finish ? kLeastSplittingSteps : std::numeric_limits<Index>::max()) {}

  SharedWork* BeginStep() override {
    if (newton_ && newton_steps_left_ == 0) newton_ = nullptr;
    if (!newton_ && steps_ >= next_look_) ConsiderNewton();
    return newton_ ? nullptr : splitting_->BeginStep();
  }

  After Step() override {
    if (!newton_) {
      ++steps_;
      return splitting_->Step();
    }
    --newton_steps_left_;
    if (newton_->Step() == After::kExhausted) newton_steps_left_ = 0;
    return After::kMeasure;
  }

  Iterate Current() override { return (newton_ ? newton_ : splitting_)->Current(); }
  std::string_view running() const override { return newton_ ? "newton" : "restarted"; }

 private:
  void ConsiderNewton() {
    const Iterate iterate = splitting_->Current();
    const Operator& A = instance_.A;
    const auto m = static_cast<double>(A.rows());
    const auto k = static_cast<double>(std::ssize(iterate.x) - std::ranges::count(iterate.x, 0.0));
    const double step_cost =
        4 * m * k + std::min(m, k) * m * k / 8 + 20 * static_cast<double>(A.cols());
    const double first_cost = A.IsMatrix() ? 0 : k * A.Cost();
    const double spent = static_cast<double>(steps_) * 2 * A.Cost();
    next_look_ = steps_ + steps_ / 4;
    if (m * k > NewtonSystem::kMostEntries ||
        (spent < first_cost + kNewtonSteps * step_cost && steps_ < kMostSplittingSteps)) {
      return;
    }
    MethodSetup setup = settings_;
    setup.x = iterate.x;
    setup.y = iterate.y;
    setup.Aty = iterate.Aty;
    setup.y_is_given = true;
    newton_ = MakeNewton(instance_, setup);
    newton_steps_left_ = newton_turn_;
    newton_turn_ *= 2;
    next_look_ = 4 * steps_;
  }

  const Instance& instance_;
  MethodSetup settings_;
  MethodPtr splitting_;
  MethodPtr newton_;
  Index steps_ = 0;
  Index next_look_;
  Index newton_turn_ = kFirstNewtonTurn;
  Index newton_steps_left_ = 0;
};

}  // namespace

MethodPtr MakeAuto(const Instance& instance, const MethodSetup& setup) {
  const InstanceSizes sizes = SizesOf(instance.A, setup.memory_budget);
  // The papers' rules are about the iterates of one method.
  const bool finish = setup.stop == StopRule::kGap && NewtonIsAffordable(sizes);
  return std::make_unique<Relay>(instance, setup, finish);
}

MethodMemory AutoMemory(const InstanceSizes& sizes) {
  MethodMemory memory = RestartedMemory(sizes);
  if (NewtonIsAffordable(sizes)) memory.each += NewtonMemory(sizes).each;
  return memory;
}

}  // namespace pursuit
