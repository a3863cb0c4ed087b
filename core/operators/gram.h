#ifndef PURSUIT_CORE_OPERATORS_GRAM_H_
#define PURSUIT_CORE_OPERATORS_GRAM_H_

#include <memory>

#include "core/linalg/matrix.h"
#include "core/operators/operator.h"

namespace pursuit {

// The lower triangle of AA* if A is wide or square, and of A*A if it is tall. Null if interrupted.
std::shared_ptr<Matrix> SmallerGram(const Operator& A);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_GRAM_H_
