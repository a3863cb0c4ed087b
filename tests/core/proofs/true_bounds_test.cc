// PURSUIT_JUDGE_PROBLEMS and PURSUIT_JUDGE_SEED set the number of problems and the first seed, and
// PURSUIT_JUDGE_ITERATIONS the limit of each solve.

#include <gtest/gtest.h>

#include <cstdlib>
#include <iostream>
#include <map>

#include "tests/core/proofs/awkward_problems.h"
#include "tests/core/proofs/exact_judge.h"
#include "tests/core/support.h"

namespace pursuit::testing {
namespace {

constexpr const char* kStatusNames[] = {"solved",          "small change",   "small residue",
                                        "iteration limit", "time limit",     "cancelled",
                                        "infeasible",      "numerical error"};

Index Setting(const char* name, Index otherwise) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::stoll(text) : otherwise;
}

TEST(TrueBounds, HoldOnAwkwardProblems) {
  const Index first = Setting("PURSUIT_JUDGE_SEED", 0);
  const Index count = Setting("PURSUIT_JUDGE_PROBLEMS", 300);
  const Index limit = Setting("PURSUIT_JUDGE_ITERATIONS", kDefaultMaxIterations);
  std::map<std::string, Index> tally = {{"false bounds", 0}, {"false answers", 0}};
  for (Index seed = first; seed < first + count; ++seed) {
    auto [problem, options, A, description] = MakeAwkwardProblem(seed);
    const bool cut_short = options.max_iterations < kDefaultMaxIterations;
    options.max_iterations = std::min(options.max_iterations, limit);
    const std::string name = "seed " + std::to_string(seed) + " (" + description + "): ";
    const absl::StatusOr<Solution> solution = Solve(problem, options);
    if (!solution.ok()) {
      ++tally["errors"];
      ADD_FAILURE() << name << solution.status().message();
      continue;
    }
    const std::string status = kStatusNames[static_cast<int>(solution->status)];
    const bool solved = solution->status == SolveStatus::kSolved;
    ++tally[solved || !cut_short ? status : "cut short"];
    if (!solved && !cut_short) {
      std::cout << name << status << " after " << solution->stats.iteration << " of "
                << solution->algorithm << ", gap " << solution->stats.gap << ", violation "
                << solution->stats.violation << '\n'
                << std::flush;
    }
    if (solution->status == SolveStatus::kInfeasible) ADD_FAILURE() << name << "is feasible";
    if (!solved && solution->notes.empty()) ADD_FAILURE() << name << status << " has no note";
    const Verdict verdict = JudgeExactly(A, problem, *solution);
    for (const auto& [kind, fault] : {std::pair("false bounds", verdict.false_bound),
                                      std::pair("false answers", verdict.false_answer)}) {
      if (fault.empty()) continue;
      ++tally[kind];
      ADD_FAILURE() << name << status << ": " << fault << " "
                    << ::testing::PrintToString(solution->notes);
    }
  }
  for (const auto& [kind, number] : tally) std::cout << kind << ": " << number << "\n";
}

}  // namespace
}  // namespace pursuit::testing
