// Judges a result in quadruple precision, with nothing of the core but its public types.
//
// Any y, p and q with A*y = K*p + q give a lower bound by weak duality. The judge moves the
// result's duals onto that constraint and scales them into the dual set, so its own bound is true
// whatever the core did, and a reported bound that is no higher is true as well.

#ifndef PURSUIT_TESTS_CORE_PROOFS_EXACT_JUDGE_H_
#define PURSUIT_TESTS_CORE_PROOFS_EXACT_JUDGE_H_

#include <string>

#include "tests/core/proofs/exact_priors.h"

namespace pursuit::testing {

struct Verdict {
  // Each is empty, or gives the figures. The first is for a lower bound that the duals do not bear
  // out, and the second for a `solved` whose x is not within the tolerance.
  std::string false_bound;
  std::string false_answer;
};

// For one real problem, whose matrix is A. It must give `prior.shape`, number its groups from 0,
// and state its model by delta, mu, nu or tau.
Verdict JudgeExactly(const QuadMatrix& A, const Problem& problem, const Solution& solution);

}  // namespace pursuit::testing

#endif  // PURSUIT_TESTS_CORE_PROOFS_EXACT_JUDGE_H_
