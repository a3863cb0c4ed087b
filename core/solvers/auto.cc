// The default method. The restarted splitting serves every problem, and other methods take turns
// with it where they are quicker: one that suits the problem may go first, and Newton steps on the
// support come in if the splitting is slow to finish. Whichever reaches a proof ends the solve.

#include <algorithm>
#include <limits>

#include "core/kernels/execution.h"
#include "core/solvers/message_passing.h"
#include "core/solvers/methods.h"
#include "core/solvers/newton_system.h"

namespace pursuit {
namespace {

// Newton's method is tried once the splitting has cost as much as this many of its steps.
constexpr double kNewtonSteps = 30;
constexpr Index kLeastSplittingSteps = 100;
constexpr Index kMostSplittingSteps = 20'000;
constexpr Index kFirstTurn = 400;
// Beyond this many rows on a fast transform, a Newton step never repays its columns.
constexpr Index kMostImplicitRows = 4096;
// The path has a step for each entry of the support, and the splitting takes a few hundred
// products whatever the support. Measured on Gaussian matrices, they break even near this rank.
constexpr Index kLargestHomotopyRank = 512;
// In a batch, each problem's working set gets this share of the memory.
constexpr Index kBatchShares = 128;

struct Guest {
  const char* name = nullptr;
  MakeMethod make = nullptr;
  Index steps = 0;
};

bool NewtonIsAffordable(const InstanceSizes& sizes) {
  return (sizes.is_matrix || sizes.m <= kMostImplicitRows) &&
         NewtonMemory(sizes).each <= sizes.memory_budget / 4;
}

bool HomotopyIsAffordable(const InstanceSizes& sizes) {
  return sizes.is_matrix && std::min(sizes.m, sizes.n) <= kLargestHomotopyRank &&
         HomotopyMemory(sizes).each <= sizes.memory_budget / 4;
}

Guest Opener(const Instance& instance, const MethodSetup& setup, const InstanceSizes& sizes) {
  const Norm& norm = instance.penalty.norm();
  const bool scalar = norm.entrywise() != nullptr && !norm.layout().is_complex;
  if (!sizes.is_matrix) return {};
  if (instance.model == ModelKind::kLasso) {
    if (scalar) return {"working-set", MakeWorkingSet, kFirstTurn};
    return setup.in_batch || !NewtonIsAffordable(sizes) ? Guest{}
                                                        : Guest{"newton", MakeNewton, kFirstTurn};
  }
  const bool on_path = instance.fit.kind() == FitKind::kBall || instance.penalty.radius();
  if (on_path && scalar && !instance.penalty.has_ridge() && setup.x.empty() && !setup.in_batch &&
      HomotopyIsAffordable(sizes)) {
    return {"homotopy", MakeHomotopy, 5 * std::min(sizes.m, sizes.n) + 50};
  }
  return {};
}

class Relay final : public Method {
 public:
  Relay(const Instance& instance, const MethodSetup& setup)
      : instance_(instance),
        settings_{.tolerance = setup.tolerance,
                  .stop = setup.stop,
                  .memory_budget = setup.memory_budget} {
    // The papers' rules are about the iterates of one method.
    if (setup.stop == StopRule::kGap) {
      const InstanceSizes sizes = SizesOf(instance.A, setup.memory_budget);
      if (NewtonIsAffordable(sizes)) next_look_ = kLeastSplittingSteps;
      turn_ = Opener(instance, setup, sizes);
    }
    if (turn_.make != nullptr) {
      MethodSetup opening = setup;
      if (setup.in_batch) opening.memory_budget /= kBatchShares;
      guest_ = turn_.make(instance, opening);
    } else if (SuitsMessagePassing(instance, setup)) {
      splitting_ = MakeMessagePassing(instance, setup);
    } else {
      splitting_ = MakeRestarted(instance, setup);
    }
  }

  SharedWork* BeginStep() override {
    if (guest_ && turn_.steps == 0) {
      if (!splitting_) splitting_ = MakeRestarted(instance_, From(guest_->Current()));
      // A splitting whose set-up was cut short cannot step.
      if (Interrupted()) return nullptr;
      guest_ = nullptr;
      newton_pass_ = nullptr;
    }
    if (!guest_ && steps_ >= next_look_) ConsiderNewton();
    return (guest_ ? guest_ : splitting_)->BeginStep();
  }

  After Step() override {
    if (!guest_) {
      ++steps_;
      return splitting_->Step();
    }
    if (turn_.steps > 0) turn_.steps = guest_->Step() == After::kExhausted ? 0 : turn_.steps - 1;
    return After::kMeasure;
  }

  Iterate Current() override { return (guest_ ? guest_ : splitting_)->Current(); }
  std::string_view running() const override { return guest_ ? turn_.name : "restarted"; }

 private:
  MethodSetup From(const Iterate& iterate) const {
    MethodSetup setup = settings_;
    setup.x = iterate.x;
    setup.y_is_given = !iterate.Aty.empty();
    if (setup.y_is_given) setup.y = iterate.y;
    setup.Aty = iterate.Aty;
    return setup;
  }

  void ConsiderNewton() {
    // One problem of a batch at a time, which bounds the memory.
    const auto holder = instance_.A.Workspace<std::weak_ptr<int>>(
        "newton", [] { return std::make_shared<std::weak_ptr<int>>(); });
    if (!holder->expired()) return;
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
    turn_ = {"newton", MakeNewton, kFirstTurn << newton_turns_++};
    *holder = newton_pass_ = std::make_shared<int>();
    guest_ = MakeNewton(instance_, From(iterate));
    next_look_ = 4 * steps_;
  }

  const Instance& instance_;
  MethodSetup settings_;
  MethodPtr splitting_;
  MethodPtr guest_;
  Guest turn_;
  std::shared_ptr<int> newton_pass_;
  Index steps_ = 0;  // Of the splitting.
  Index next_look_ = std::numeric_limits<Index>::max();
  int newton_turns_ = 0;
};

}  // namespace

MethodPtr MakeAuto(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<Relay>(instance, setup);
}

MethodMemory AutoMemory(const InstanceSizes& sizes) {
  // Beside the splitting there is one guest at a time, but a working set's columns stay.
  MethodMemory memory = RestartedMemory(sizes);
  memory.shared += std::max(NewtonIsAffordable(sizes) ? NewtonMemory(sizes).each : 0,
                            HomotopyIsAffordable(sizes) ? HomotopyMemory(sizes).each : 0);
  if (!sizes.is_matrix) return memory;
  InstanceSizes share = sizes;
  share.memory_budget /= kBatchShares;
  memory.each += WorkingSetMemory(share).each;
  memory.shared += WorkingSetMemory(sizes).each;
  return memory;
}

}  // namespace pursuit
