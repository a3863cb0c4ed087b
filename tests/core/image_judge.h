// The imaging operators and priors as plain matrices, written from their definitions, and a judge
// of the proofs that come with a field.

#ifndef PURSUIT_TESTS_CORE_IMAGE_JUDGE_H_
#define PURSUIT_TESTS_CORE_IMAGE_JUDGE_H_

#include "tests/core/support.h"

namespace pursuit::testing {

// Rows that a mask leaves out are zero.
PlainMatrix BlurMatrix(const BlurSpec& blur, Index rows, Index cols);
PlainMatrix MaskMatrix(const Array& mask);
PlainMatrix FourierMatrix(const Array& mask, Index rows, Index cols);

// The transform of any prior but l1 and basis.
PlainMatrix PriorMatrix(const PriorSpec& prior, Index rows, Index cols);

// Whether the solution of one problem is `solved`, and its x, y and field show that to its
// tolerance. K is the prior's transform, and b is zero off a mask.
::testing::AssertionResult IsProvedWithField(const PlainMatrix& A, const PlainMatrix& K,
                                             const Problem& problem, const Values& b,
                                             const Solution& solution);

}  // namespace pursuit::testing

#endif  // PURSUIT_TESTS_CORE_IMAGE_JUDGE_H_
