#include "tests/core/random_problems.h"

namespace pursuit::testing {
namespace {

TEST(RandomProblems, AutoProvesAwkwardOnes) {
  for (unsigned seed = 0; seed < 600; ++seed) {
    const RandomProblem drawn = DrawProblem(seed, 30);
    EXPECT_TRUE(IsProved(drawn.A, drawn.problem, MustSolve(drawn.problem))) << drawn.description;
  }
}

TEST(RandomProblems, NoMethodClaimsWhatItCannotProve) {
  for (const MethodInfo& method : Methods()) {
    for (unsigned seed = 1000; seed < 1150; ++seed) {
      const RandomProblem drawn = DrawProblem(seed, 16);
      const Options options{.algorithm = method.name, .max_iterations = 500};
      if (!Validate(drawn.problem, options, {}).ok()) continue;
      const Solution solution = MustSolve(drawn.problem, options);
      EXPECT_NE(solution.status, SolveStatus::kInfeasible)
          << method.name << ", " << drawn.description;
      if (solution.status != SolveStatus::kSolved) continue;
      EXPECT_TRUE(IsProved(drawn.A, drawn.problem, solution))
          << method.name << ", " << drawn.description;
    }
  }
}

TEST(Homotopy, PassesThroughTiesAndDependentColumns) {
  for (unsigned seed = 0; seed < 300; ++seed) {
    Random random(seed);
    PlainMatrix A{6, 14};
    Values x(14);
    for (Complex& entry : A.entries) entry = static_cast<double>(random.Below(3) - 1);
    for (Complex& entry : x) entry = static_cast<double>(random.Below(4) == 0);
    const Problem problem{A.Dense(),
                          {.nonneg = seed % 3 == 0},
                          Model(seed % 2 == 0 ? ModelKind::kBp : ModelKind::kLasso, 0.5),
                          ToArray(A.Apply(x))};
    EXPECT_TRUE(IsProved(A, problem, MustSolve(problem, {.algorithm = "homotopy"}))) << seed;
  }
}

TEST(LargeSparseMatrices, AreSolvedWithoutBeingMadeDense) {
  // Dense, this one would take 7 GB.
  constexpr Index kRows = 15'000;
  constexpr Index kColumns = 60'000;
  Random random(1);
  SparseSpec spec{kRows, kColumns, {0}};
  for (Index i = 0; i < kRows; ++i) {
    for (int k = 0; k < 30; ++k) spec.column_indices.push_back(random.Below(kColumns));
    spec.row_starts.push_back(std::ssize(spec.column_indices));
  }
  spec.values = ToArray(random.Gaussian(30 * kRows));
  const Values signal = random.Spikes(kColumns, 100);
  const Array b = Apply(spec, ToArray(signal), false).value();
  const Context context{.limits = {.max_memory_bytes = 1 << 30}};
  for (const ModelSpec& model : {Model(ModelKind::kLasso, 1e-2), Model(ModelKind::kBpdn, 0.5)}) {
    const Solution solution = MustSolve({spec, {}, model, b}, {.tolerance = 1e-4}, context);
    EXPECT_EQ(solution.status, SolveStatus::kSolved);
    EXPECT_LT(RelativeError(ToValues(solution.x), signal), 0.1);
  }
}

}  // namespace
}  // namespace pursuit::testing
