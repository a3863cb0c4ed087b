#ifndef PURSUIT_CORE_SOLVERS_DUAL_POLISH_H_
#define PURSUIT_CORE_SOLVERS_DUAL_POLISH_H_

#include "core/driver/method_entry.h"

namespace pursuit {

// Keeps the setup's x, and looks for a y that proves it, from the setup's A*y.
MethodPtr MakeDualPolish(const Instance& instance, const MethodSetup& setup);

bool SuitsDualPolish(const Instance& instance, const InstanceSizes& sizes);
// Whether an iterate with these figures may well lack nothing but a feasible y.
bool IsWorthPolishing(const Measurement& measurement, double tolerance);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_DUAL_POLISH_H_
