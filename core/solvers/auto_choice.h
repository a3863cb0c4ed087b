// Which methods `auto` starts with, judged by what an instance offers.

#ifndef PURSUIT_CORE_SOLVERS_AUTO_CHOICE_H_
#define PURSUIT_CORE_SOLVERS_AUTO_CHOICE_H_

#include "core/driver/method_entry.h"

namespace pursuit {

// The steps that a method gets in its first turn.
inline constexpr Index kFirstTurn = 400;
// After this many steps of the splitting, a method that fits in memory gets its turn even if it is
// slow.
inline constexpr Index kMostSplittingSteps = 20'000;

// A method, and the most steps that it takes before it hands on.
struct Turn {
  const char* name = nullptr;  // Null if the method names itself.
  MakeMethod make = nullptr;
  Index steps = 0;
};

bool NewtonIsAffordable(const InstanceSizes& sizes);

// Whether the splitting is the primal-dual one. The other methods know nothing of fields, and would
// take a blur's or a frame's products by conjugate gradients.
bool NeedsPrimalDual(const InstanceSizes& sizes);

// The method that serves the instance if no other finishes it.
Turn ChooseSplitting(const Instance& instance, const MethodSetup& setup,
                     const InstanceSizes& sizes);

// The method that goes before the splitting. Its `make` is null if none suits.
Turn ChooseOpener(const Instance& instance, const MethodSetup& setup, const InstanceSizes& sizes);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_AUTO_CHOICE_H_
