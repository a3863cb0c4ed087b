#ifndef PURSUIT_CORE_SOLVERS_LOSSES_PROXIMAL_NEWTON_H_
#define PURSUIT_CORE_SOLVERS_LOSSES_PROXIMAL_NEWTON_H_

#include "core/driver/method_entry.h"

namespace pursuit {

// Whether the instance has a smooth loss, one norm of x, and columns that are cheap to get. Groups
// may have no signs or bounds.
bool SuitsProximalNewton(const Instance& instance);

MethodPtr MakeProximalNewton(const Instance& instance, const MethodSetup& setup);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_LOSSES_PROXIMAL_NEWTON_H_
