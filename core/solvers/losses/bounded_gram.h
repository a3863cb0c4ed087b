#ifndef PURSUIT_CORE_SOLVERS_LOSSES_BOUNDED_GRAM_H_
#define PURSUIT_CORE_SOLVERS_LOSSES_BOUNDED_GRAM_H_

#include "core/functions/losses/loss.h"
#include "core/solvers/lasso/gram_solver.h"

namespace pursuit {

// As GramSolver::Minimise, with each coordinate kept within its bounds, where it starts.
void MinimiseWithin(std::span<const Loss::Range> bounds, const GramSolver::Problem& problem,
                    double accuracy, GramSolver& solver);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_LOSSES_BOUNDED_GRAM_H_
