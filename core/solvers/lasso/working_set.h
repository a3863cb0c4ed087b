// What the working-set methods for the lasso and for smooth losses share.

#ifndef PURSUIT_CORE_SOLVERS_LASSO_WORKING_SET_H_
#define PURSUIT_CORE_SOLVERS_LASSO_WORKING_SET_H_

#include <optional>

#include "core/driver/method.h"

namespace pursuit {

// Whether each coordinate of x is a group of its own.
bool IsScalar(const Instance& instance);

// The factor that takes the setup's y to `y`, if one does to this relative accuracy, as along a
// path. The setup's A*y times that factor then spares a product.
std::optional<double> MultipleOfStart(const MethodSetup& setup, View y, double accuracy);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_LASSO_WORKING_SET_H_
