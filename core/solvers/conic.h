#ifndef PURSUIT_CORE_SOLVERS_CONIC_H_
#define PURSUIT_CORE_SOLVERS_CONIC_H_

#include "core/driver/method_entry.h"

namespace pursuit {

// An interior point for any instance, on the dense matrices of all its terms. It takes no start.
MethodPtr MakeConic(const Instance& instance, const MethodSetup& setup);

bool ConicIsAffordable(const Instance& instance, const InstanceSizes& sizes);
// Of one step, in the units of Operator::Cost.
double ConicCost(const Instance& instance);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_CONIC_H_
