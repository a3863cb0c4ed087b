#ifndef PURSUIT_TESTS_SERVER_FUZZ_RANDOM_OPERATOR_H_
#define PURSUIT_TESTS_SERVER_FUZZ_RANDOM_OPERATOR_H_

#include "pursuit/v1/problem.pb.h"
#include "tests/server/fuzz/chooser.h"

namespace pursuit::server {

// An m×n tree with at most `depth` levels below its root.
void ChooseOperator(Chooser& choose, int m, int n, int depth, v1::Operator& op);

// An m×n matrix, dense or sparse.
void ChooseMatrix(Chooser& choose, int m, int n, v1::Operator& op);

// Gives the measurements the shape that the operator puts out, which may have several axes.
void ShapeMeasurements(v1::Problem& problem, bool batch);

}  // namespace pursuit::server

#endif  // PURSUIT_TESTS_SERVER_FUZZ_RANDOM_OPERATOR_H_
