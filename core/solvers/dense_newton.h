#ifndef PURSUIT_CORE_SOLVERS_DENSE_NEWTON_H_
#define PURSUIT_CORE_SOLVERS_DENSE_NEWTON_H_

#include "core/driver/method_entry.h"

namespace pursuit {

// Newton's method for any instance, on the dense matrices of all its terms.
MethodPtr MakeDenseNewton(const Instance& instance, const MethodSetup& setup);

bool DenseNewtonIsAffordable(const Instance& instance, const InstanceSizes& sizes);
// Of one step, in the units of Operator::Cost.
double DenseNewtonCost(const Instance& instance);
// An upper estimate, which is 0 where it is never affordable.
Index DenseNewtonBytes(const InstanceSizes& sizes);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_DENSE_NEWTON_H_
