#ifndef PURSUIT_CORE_OPERATORS_GRAM_H_
#define PURSUIT_CORE_OPERATORS_GRAM_H_

#include <memory>

#include "core/linalg/matrix.h"
#include "core/operators/operator.h"

namespace pursuit {

// The most that SmallerGram takes beside its result, for a side of up to 8192.
inline constexpr Index kGramScratchBytes = Index{8} * 8192 * 256;

// The lower triangle of AA* if A is wide or square, and of A*A if it is tall. Null if interrupted.
std::shared_ptr<Matrix> SmallerGram(const Operator& A);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_GRAM_H_
