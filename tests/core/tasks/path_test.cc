#include "core/tasks/path.h"

#include <algorithm>

#include "core/kernels/arithmetic.h"
#include "core/kernels/random.h"
#include "core/linalg/matrix.h"
#include "core/operators/matrices/centered.h"
#include "core/operators/matrices/dense.h"
#include "core/tasks/design.h"
#include "core/tasks/folds.h"
#include "tests/core/random_problems.h"

namespace pursuit::testing {
namespace {

TEST(Path, ProvesEveryPointOfAwkwardProblems) {
  for (unsigned seed = 0; seed < 60; ++seed) {
    RandomProblem drawn = DrawProblem(seed, 14);
    SCOPED_TRACE(drawn.description);
    Index points = 0;
    const auto judge = [&](const PathPoint& point) {
      EXPECT_EQ(point.index, points++);
      drawn.problem.model = Model(ModelKind::kLasso, point.outcome.parameter);
      EXPECT_TRUE(Proves(drawn.A, drawn.problem, ToValues(drawn.problem.rhs), ToValues(point.x),
                         ToValues(point.y), 1e-6));
    };
    const auto summary =
        SolvePath({.problem = drawn.problem, .count = 6, .min_ratio = 0.01, .return_duals = true},
                  {.on_point = judge});
    ASSERT_TRUE(summary.ok()) << summary.status();
    EXPECT_EQ(summary->status, SolveStatus::kSolved);
    EXPECT_EQ(points, 6);
  }
}

TEST(Path, TakesFewerIterationsThanColdSolves) {
  Random random(1);
  const PlainMatrix A = random.GaussianMatrix(40, 80);
  Problem problem{.op = A.Dense(), .rhs = ToArray(A.Apply(random.Spikes(80, 6)))};
  const Options options{.algorithm = "fista"};
  Index cold = 0;
  const auto solve_cold = [&](const PathPoint& point) {
    problem.model = Model(ModelKind::kLasso, point.outcome.parameter);
    cold += MustSolve(problem, options).stats.iteration;
  };
  const auto summary = SolvePath({problem, options, 50}, {.on_point = solve_cold});
  EXPECT_LT(summary->stats.iteration, 0.8 * static_cast<double>(cold));
}

TEST(Path, TakesAboutOneProductForEachPoint) {
  Random random(1);
  const PlainMatrix A = random.GaussianMatrix(60, 300);
  const Problem problem{.op = A.Dense(), .rhs = ToArray(A.Apply(random.Spikes(300, 6)))};
  const auto summary = SolvePath({.problem = problem, .count = 100, .min_ratio = 0.01}, {});
  EXPECT_EQ(summary->status, SolveStatus::kSolved);
  EXPECT_LE(summary->stats.products, 120);
}

TEST(Design, AddsUpRepeatedEntriesBeforeScaling) {
  const Problem problem{.op = SparseSpec{2, 1, {0, 2, 2}, {0, 0}, Real({1, 3})},
                        .model = {.intercept = true},
                        .rhs = Real({1, 2})};
  const Design design = MakeDesign(problem, Positions{0, 1}, true);
  EXPECT_EQ(std::get<SparseSpec>(design.problem.op).values.values[0], 2);
  EXPECT_EQ(design.scale[0], 2);
}

TEST(CenteredOperator, EqualsTheCentredMatrix) {
  Matrix entries = Matrix::Zero(7, 4);
  Copy(ProbeVector(28), Entries(entries));
  const OperatorPtr plain = MakeDense(entries);
  for (Index j = 0; j < 4; ++j) Center(Column(entries, j));
  const OperatorPtr expected = MakeDense(entries);
  const CenteredOperator centered(*plain);

  const auto behaviour = [](const Operator& A) {
    const LineNorms lengths = A.MeasureNorms(ProbeVector(7, 2));
    std::vector<Vector> all = {Vector(7), Vector(4),    Vector(7),
                               Vector(4), lengths.rows, lengths.columns};
    A.Apply(ProbeVector(4, 3), all[0]);
    A.Adjoint(ProbeVector(7, 4), all[1]);
    A.Columns(Positions{2}, {all[2], 7});
    A.Rows(5, {all[3], 4});
    return all;
  };
  const std::vector<Vector> got = behaviour(centered);
  const std::vector<Vector> wanted = behaviour(*expected);
  for (std::size_t i = 0; i < got.size(); ++i) EXPECT_LT(Distance(got[i], wanted[i]), 1e-13) << i;
}

TEST(Folds, AreEvenAndShuffled) {
  const Positions fold_of = DealFolds(103, 5, 0);
  for (Position fold = 0; fold < 5; ++fold) {
    EXPECT_EQ(std::ranges::count(fold_of, fold), fold < 3 ? 21 : 20);
  }
  EXPECT_NE(fold_of, DealFolds(103, 5, 1));
}

}  // namespace
}  // namespace pursuit::testing
