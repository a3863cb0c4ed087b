#ifndef PURSUIT_CORE_SOLVERS_MESSAGE_PASSING_H_
#define PURSUIT_CORE_SOLVERS_MESSAGE_PASSING_H_

#include "core/driver/method.h"

namespace pursuit {

// Whether message passing is worth trying before the splitting.
bool SuitsMessagePassing(const Instance& instance, const MethodSetup& setup);

// Message passing for as long as it gains, and then the restarted splitting.
MethodPtr MakeMessagePassing(const Instance& instance, const MethodSetup& setup);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_MESSAGE_PASSING_H_
