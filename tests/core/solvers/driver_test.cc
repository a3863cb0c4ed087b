// What the driver does around every method: limits, progress, warm starts, batches and checkpoints.

#include <algorithm>

#include "core/driver/trace.h"
#include "tests/core/support.h"

namespace pursuit::testing {
namespace {

using enum ModelKind;

struct Recovery {
  Values signal;
  Problem problem;
};

Recovery Hadamard(Index spikes, double noise = 0) {
  Random random(1);
  Recovery recovery{random.Spikes(1024, spikes), {TransformSpec{.n = 1024, .seed = 1, .m = 300}}};
  Values b = ToValues(Apply(recovery.problem.op, ToArray(recovery.signal), false).value());
  const Values errors = random.Gaussian(300);
  for (Index i = 0; i < 300; ++i) b[i] += noise * errors[i];
  recovery.problem.rhs = ToArray(b);
  return recovery;
}

bool SameBits(const Array& a, const Array& b) { return std::ranges::equal(a.values, b.values); }

TEST(Driver, RecoversSpikesInFewProductsWithExactZeros) {
  const Recovery recovery = Hadamard(30);
  const Solution solution = MustSolve(recovery.problem);
  EXPECT_EQ(solution.status, SolveStatus::kSolved);
  EXPECT_LT(solution.stats.products, 500);
  EXPECT_LT(RelativeError(ToValues(solution.x), recovery.signal), 1e-5);
  EXPECT_LE(solution.outcomes[0].nonzeros, 35);
}

TEST(Driver, ThePapersMethodsProveAllFourOfItsModels) {
  Random random(2);
  const Recovery recovery = Hadamard(20, 1e-2);
  const PlainMatrix dense = random.GaussianMatrix(30, 60, true);
  const Problem general{.op = dense.Dense(),
                        .rhs = ToArray(dense.Apply(random.Spikes(60, 4, true)))};
  const PlainMatrix transform = MatrixOf(recovery.problem.op, 1024);
  for (const char* algorithm : {"padm", "dadm"}) {
    for (const ModelSpec& model :
         {Model(kBp), Model(kBpdn, 0.2), Model(kLasso, 0.02), Model(kL1L1, 0.5)}) {
      for (auto [A, problem] : {std::pair{&transform, recovery.problem}, {&dense, general}}) {
        problem.model = model;
        EXPECT_TRUE(
            IsProved(*A, problem, MustSolve(problem, {.algorithm = algorithm, .tolerance = 1e-4})))
            << algorithm << " " << static_cast<int>(model.kind) << " " << A->rows;
      }
    }
  }
}

TEST(Driver, ThePapersRulesEndWithTheirOwnStatus) {
  const Problem problem = Hadamard(30).problem;
  Options options{.algorithm = "dadm", .tolerance = 1e-3, .stop = StopRule::kChange};
  EXPECT_EQ(MustSolve(problem, options).status, SolveStatus::kSmallChange);
  options.stop = StopRule::kResidue;
  const Solution solution = MustSolve(problem, options);
  EXPECT_EQ(solution.status, SolveStatus::kSmallResidue);
  EXPECT_LE(solution.stats.primal_residual, 1e-3);
  EXPECT_LE(solution.stats.dual_residual, 1e-3);
}

TEST(Driver, ALimitReturnsTheLastIterateAndItsTrace) {
  std::vector<Index> reported;
  const Context context{
      .on_progress = [&](const IterationStats& s) { reported.push_back(s.iteration); }};
  const Solution solution = MustSolve(Hadamard(30).problem, {.max_iterations = 25}, context);
  EXPECT_EQ(solution.status, SolveStatus::kIterationLimit);
  EXPECT_EQ(reported, (std::vector<Index>{0, 10, 20, 25}));
  EXPECT_EQ(solution.trace.back().iteration, 25);
  EXPECT_EQ(solution.trace.back().gap, solution.stats.gap);
  EXPECT_GT(solution.outcomes[0].nonzeros, 0);
}

TEST(Driver, ATimeLimitEndsASolveThatCannotConverge) {
  const Options options{
      .tolerance = 1e-300, .max_iterations = 1'000'000'000, .time_limit_seconds = 0.02};
  EXPECT_EQ(MustSolve(Hadamard(200).problem, options).status, SolveStatus::kTimeLimit);
}

TEST(Driver, EveryMethodSurvivesACancelAtAnyMoment) {
  Random random(3);
  const PlainMatrix A = random.GaussianMatrix(50, 90);
  for (const MethodInfo& method : Methods()) {
    const Problem problem{
        A.Dense(), {}, Model(method.models[0], 0.01), ToArray(random.Gaussian(50))};
    for (const int reports : {0, 1, 2}) {
      std::atomic<bool> cancel = reports == 0;
      int seen = 0;
      const Context context{.cancel = &cancel, .on_progress = [&](const IterationStats&) {
                              cancel = ++seen >= reports;
                            }};
      const Solution solution =
          MustSolve(problem, {.algorithm = method.name, .tolerance = 1e-300}, context);
      EXPECT_EQ(solution.status, SolveStatus::kCancelled) << method.name;
      EXPECT_EQ(solution.x.size(), 90);
    }
  }
}

TEST(Driver, AWarmStartAtTheAnswerTakesNoIterations) {
  const Problem problem = Hadamard(30).problem;
  const Solution first = MustSolve(problem, {.tolerance = 1e-8});
  EXPECT_EQ(MustSolve(problem, {.warm_start = first.x, .warm_start_dual = first.y}).stats.iteration,
            0);
  EXPECT_LT(MustSolve(problem, {.warm_start = first.x}).stats.iteration, first.stats.iteration);
}

TEST(Driver, ADualWhoseProductCancelsProvesNothing) {
  // The optimum is (0, 1/4, 1/4). A*y is (1, 2, 2), but rounds to (1, 0, 0), which would prove x.
  const Problem problem{.op = DenseSpec{Real({0, 1, -1, 1, 2, 2, 0, 1, -1}, {3, 3})},
                        .rhs = Real({0, 1, 0})};
  const Solution solution = MustSolve(problem, {.max_iterations = 1,
                                                .warm_start = Real({1, 0, 0}),
                                                .warm_start_dual = Real({0x1p60, 1, -0x1p60})});
  EXPECT_LE(solution.stats.lower_bound, 0.5 + 1e-9);
}

TEST(Driver, ASignalWhoseProductCancelsProvesNothing) {
  // Ax is (1, 1), which misses b, but rounds to (0, 1).
  Problem problem{.op = DenseSpec{Real({1, 1, 1, 0, 1, 0}, {2, 3})}, .rhs = Real({0, 1})};
  problem.prior.weights = Real({0, 1, 0});
  const Solution solution = MustSolve(problem, {.max_iterations = 1,
                                                .warm_start = Real({0x1p60, 1, -0x1p60}),
                                                .warm_start_dual = Real({0, 1})});
  const auto& x = solution.x.values;
  EXPECT_TRUE(solution.status != SolveStatus::kSolved || std::abs(x[0] + x[2] + x[1]) < 1e-6);
}

TEST(Driver, ResumesFromACheckpointThatChangedNoBits) {
  const Problem problem = Hadamard(60).problem;
  std::vector<Solution> checkpoints;
  const Solution whole =
      MustSolve(problem, {},
                {.on_checkpoint = [&](const Solution& s) { checkpoints.push_back(s); },
                 .checkpoint_seconds = 0});
  EXPECT_TRUE(SameBits(whole.x, MustSolve(problem).x));
  const Solution& late = checkpoints.at(checkpoints.size() * 3 / 4);
  EXPECT_EQ(late.status, SolveStatus::kCancelled);
  const Solution resumed = MustSolve(problem, {}, {.resume = &late});
  EXPECT_EQ(resumed.status, SolveStatus::kSolved);
  EXPECT_GT(resumed.stats.iteration, late.stats.iteration);
  EXPECT_LT(resumed.stats.iteration - late.stats.iteration, whole.stats.iteration);
  EXPECT_EQ(resumed.trace.front().iteration, 0);
}

TEST(Driver, ASecondSolveFindsTheFactorisationAndTheSameBits) {
  Random random(4);
  Problem problem{.op = random.GaussianMatrix(30, 70).Dense(), .rhs = ToArray(random.Gaussian(30))};
  std::get<DenseSpec>(problem.op).matrix.id = "matrix";
  SetupCache cache(1 << 20);
  const Options options{.algorithm = "restarted"};
  const Solution first = MustSolve(problem, options, {.cache = &cache});
  const Index misses = cache.usage().misses;
  EXPECT_TRUE(SameBits(first.x, MustSolve(problem, options, {.cache = &cache}).x));
  EXPECT_EQ(cache.usage().misses, misses);
  EXPECT_GT(cache.usage().hits, 0);
}

TEST(Batches, GiveEachProblemItsOwnProof) {
  Random random(5);
  constexpr Index kCount = 7;
  for (const PlainMatrix& A :
       {random.GaussianMatrix(20, 50), random.GaussianMatrix(30, 12, true)}) {
    Values B(A.rows * kCount);
    for (Index k = 1; k < kCount; ++k) {
      const Values b = A.Apply(random.Spikes(A.cols, 2 * k));
      for (Index i = 0; i < A.rows; ++i) B[i * kCount + k] = b[i] * std::pow(10.0, k - 3);
    }
    for (const ModelKind kind : {kBp, kBpdn, kLasso, kL1L1, kBpL1, kL1Ball}) {
      const Problem problem{A.Dense(), {}, Model(kind, 0.3), ToArray(B, {A.rows, kCount})};
      const Solution solution = MustSolve(problem);
      ASSERT_EQ(solution.x.shape, (Shape{A.cols, kCount}));
      EXPECT_TRUE(std::ranges::is_sorted(solution.trace, {}, &IterationStats::iteration));
      for (Index k = 0; k < kCount; ++k) {
        EXPECT_EQ(solution.outcomes[k].status, SolveStatus::kSolved);
        EXPECT_TRUE(Proves(A, problem, ColumnOf(problem.rhs, k), ColumnOf(solution.x, k),
                           ColumnOf(solution.y, k), 1e-6))
            << static_cast<int>(kind) << " " << k;
      }
    }
  }
}

TEST(Batches, OfLassosOnAWideMatrixOutgrowTheirFirstColumns) {
  Random random(6);
  constexpr Index kCount = 12;
  const PlainMatrix A = random.GaussianMatrix(80, 400);
  const Problem problem{
      A.Dense(), {}, Model(kLasso, 0.2), ToArray(random.Gaussian(80 * kCount), {80, kCount})};
  const Solution solution = MustSolve(problem);
  EXPECT_EQ(solution.algorithm, "working-set");
  for (Index k = 0; k < kCount; ++k) {
    EXPECT_TRUE(Proves(A, problem, ColumnOf(problem.rhs, k), ColumnOf(solution.x, k),
                       ColumnOf(solution.y, k), 1e-6));
  }
}

TEST(Batches, OneInfeasibleProblemLeavesTheOthersSolved) {
  const Solution solution =
      MustSolve({.op = DenseSpec{Real({1, 0, 1, 0}, {2, 2})}, .rhs = Real({1, 1, 1, 2}, {2, 2})});
  EXPECT_EQ(solution.status, SolveStatus::kInfeasible);
  EXPECT_EQ(solution.outcomes[0].status, SolveStatus::kSolved);
  EXPECT_EQ(solution.outcomes[1].status, SolveStatus::kInfeasible);
}

TEST(Refinement, DebiasingUndoesTheShrinkage) {
  const Solution solution =
      MustSolve({DenseSpec{Real({1, 0, 0, 1}, {2, 2})}, {}, Model(kLasso, 1), Real({3, 0.5})},
                {.debias = true});
  EXPECT_LT(RelativeError(ToValues(solution.x), {2, 0}), 1e-6);
  EXPECT_LT(RelativeError(ToValues(solution.debiased), {3, 0}), 1e-12);
}

TEST(Refinement, ReweightingRecoversWhatPlainL1Misses) {
  Recovery recovery = Hadamard(105);
  EXPECT_GT(RelativeError(ToValues(MustSolve(recovery.problem).x), recovery.signal), 1e-2);
  const Solution solution = MustSolve(recovery.problem, {.reweight = 6});
  EXPECT_LT(RelativeError(ToValues(solution.x), recovery.signal), 1e-5);
  recovery.problem.prior.weights = solution.weights;
  EXPECT_TRUE(IsProved(MatrixOf(recovery.problem.op, 1024), recovery.problem, solution));
}

TEST(Trace, ThinsEvenlyAndKeepsTheEnds) {
  Trace trace;
  for (Index i = 0; i <= 100'003; ++i) trace.Add({.iteration = i});
  const std::vector<IterationStats>& records = trace.records();
  EXPECT_LE(std::ssize(records), Trace::kCapacity);
  EXPECT_GE(std::ssize(records), Trace::kCapacity / 2);
  EXPECT_EQ(records.back().iteration, 100'003);
  for (Index k = 0; k + 1 < std::ssize(records); ++k)
    ASSERT_EQ(records[k].iteration, k * records[1].iteration);
}

}  // namespace
}  // namespace pursuit::testing
