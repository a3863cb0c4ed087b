#ifndef PURSUIT_TESTS_CORE_RANDOM_PROBLEMS_H_
#define PURSUIT_TESTS_CORE_RANDOM_PROBLEMS_H_

#include <string>

#include "tests/core/support.h"

namespace pursuit::testing {

// A feasible problem with awkward traits drawn at random: badly scaled, repeated, zero or
// correlated columns, dependent rows, any shape, any model, and any option of the l1 prior.
struct RandomProblem {
  PlainMatrix A;
  Problem problem;
  std::string description;
};

RandomProblem DrawProblem(unsigned seed, Index largest_side);

}  // namespace pursuit::testing

#endif  // PURSUIT_TESTS_CORE_RANDOM_PROBLEMS_H_
