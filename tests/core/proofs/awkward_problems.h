// Small seeded problems over every model and prior, with the kinds of data that strain a proof.

#ifndef PURSUIT_TESTS_CORE_PROOFS_AWKWARD_PROBLEMS_H_
#define PURSUIT_TESTS_CORE_PROOFS_AWKWARD_PROBLEMS_H_

#include <string>

#include "tests/core/proofs/exact_priors.h"

namespace pursuit::testing {

struct AwkwardProblem {
  // Real, and feasible but for the rounding of b.
  Problem problem;
  Options options;
  // The operator's matrix, exactly.
  QuadMatrix A;
  std::string description;
};

AwkwardProblem MakeAwkwardProblem(unsigned seed);

}  // namespace pursuit::testing

#endif  // PURSUIT_TESTS_CORE_PROOFS_AWKWARD_PROBLEMS_H_
