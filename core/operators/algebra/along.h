#ifndef PURSUIT_CORE_OPERATORS_ALGEBRA_ALONG_H_
#define PURSUIT_CORE_OPERATORS_ALGEBRA_ALONG_H_

#include "core/operators/operator.h"

namespace pursuit {

// A on every line of an array along one axis. A complex A has two `planes`, and so has the array.
OperatorPtr Along(OperatorPtr A, const Axis& axis, Index planes);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_ALGEBRA_ALONG_H_
