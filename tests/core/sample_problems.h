// One problem of each kind at any size, for the tests that cover every operator, prior and method.

#ifndef PURSUIT_TESTS_CORE_SAMPLE_PROBLEMS_H_
#define PURSUIT_TESTS_CORE_SAMPLE_PROBLEMS_H_

#include <map>
#include <string>

#include "tests/core/support.h"

namespace pursuit::testing {

// By name. Each acts on a picture of side × side, or on its pixels. `side` is a power of two. A
// dense matrix has `dense_rows` rows.
std::map<std::string, OperatorSpec> SampleOperators(Index side, Index dense_rows);

std::map<std::string, PriorSpec> SamplePriors(Index side);

Array RandomArray(const Shape& shape, unsigned seed, bool is_complex = false);

// The operator times x, plus Gaussian noise of this deviation.
Array NoisyMeasurements(const OperatorSpec& op, const Array& x, double noise, unsigned seed);

// The noisy measurements of `count` sparse pictures, under a model with a parameter that suits
// them.
Problem SampleProblem(const OperatorSpec& op, Index side, ModelKind model, Index count = 1);

// The lasso with this loss and an intercept, and with data that the loss can take.
Problem WithLoss(Problem problem, LossKind loss);

}  // namespace pursuit::testing

#endif  // PURSUIT_TESTS_CORE_SAMPLE_PROBLEMS_H_
