// Solves a problem with the core alone: no service, and no gRPC.

#include <iostream>

#include "core/solve.h"

int main() {
  pursuit::Problem problem;
  problem.op = pursuit::DenseSpec{pursuit::Array::Own({2, 3}, {1, 0, 1, 0, 1, 1})};
  problem.rhs = pursuit::Array::Own({2}, {2, 2});
  problem.model.kind = pursuit::ModelKind::kBp;

  const absl::StatusOr<pursuit::Solution> solution = pursuit::Solve(problem);
  if (!solution.ok()) {
    std::cerr << solution.status() << "\n";
    return 1;
  }
  for (const double entry : solution->x.values) std::cout << entry << "\n";
  return solution->status == pursuit::SolveStatus::kSolved ? 0 : 1;
}
