// What every method of the papers must do, whatever its speed.

#include <gmock/gmock.h>

#include <algorithm>
#include <atomic>
#include <cmath>

#include "tests/core/random_problems.h"

namespace pursuit::testing {
namespace {

struct Case {
  const char* algorithm;
  ModelKind model;
  Index most_iterations;  // On the easy problem below.
};

class PublishedMethod : public ::testing::TestWithParam<Case> {
 protected:
  Problem ProblemFor(const PlainMatrix& A, const Values& b, double scale = 1) const {
    const ModelKind kind = GetParam().model;
    return {.op = A.Dense(),
            .model = Model(kind, (kind == ModelKind::kBp ? 0 : 0.02) * scale),
            .rhs = ToArray(b)};
  }

  Solution MustProve(const PlainMatrix& A, const Problem& problem) const {
    Solution solution = MustSolve(problem, options_);
    EXPECT_TRUE(IsProved(A, problem, solution));
    EXPECT_EQ(solution.algorithm, options_.algorithm);
    return solution;
  }

  Random random_{5};
  PlainMatrix A_ = random_.GaussianMatrix(40, 90);
  Values signal_ = random_.Spikes(90, 5);
  Values b_ = A_.Apply(signal_);
  Options options_{.algorithm = GetParam().algorithm};
};

TEST_P(PublishedMethod, RecoversSpikesWithExactZerosInFewIterations) {
  const Solution solution = MustProve(A_, ProblemFor(A_, b_));
  EXPECT_LE(solution.stats.iteration, GetParam().most_iterations);
  EXPECT_LT(RelativeError(ToValues(solution.x), signal_),
            GetParam().model == ModelKind::kBp ? 1e-5 : 0.05);
  EXPECT_LE(solution.outcomes[0].nonzeros, 15);
}

TEST_P(PublishedMethod, TakesTheSameCourseInAnyUnits) {
  const Solution plain = MustProve(A_, ProblemFor(A_, b_));
  for (const double a : {1e-8, 1e8}) {
    for (const double s : {1e-8, 1e8}) {
      PlainMatrix A = A_;
      Values b = b_;
      for (Complex& entry : A.entries) entry *= a;
      for (Complex& entry : b) entry *= s;
      const bool lasso = GetParam().model == ModelKind::kLasso;
      const Solution scaled = MustProve(A, ProblemFor(A, b, lasso ? a * s : s));
      EXPECT_NEAR(scaled.stats.objective * a / s / plain.stats.objective, 1, 1e-5);
      EXPECT_LE(scaled.stats.iteration, 1.5 * static_cast<double>(plain.stats.iteration) + 5);
    }
  }
}

TEST_P(PublishedMethod, SurvivesRepeatedAndZeroLinesInATallMatrix) {
  PlainMatrix A = random_.GaussianMatrix(30, 12);
  for (Index i = 0; i < A.rows; ++i) {
    A(i, 3) = 0;
    A(i, 5) = A(i, 4);
    A(i, 7) = -A(i, 4);
  }
  for (Index j = 0; j < A.cols; ++j) {
    A(0, j) = 0;
    A(2, j) = A(1, j);
  }
  const Solution solution = MustProve(A, ProblemFor(A, A.Apply(random_.Gaussian(12))));
  EXPECT_EQ(solution.x.values[3], 0);
}

TEST_P(PublishedMethod, SeparatesGrossErrorsWithFreeEntries) {
  PlainMatrix B{40, 46};
  std::vector<double> weights(46, 1);
  for (Index i = 0; i < 40; ++i) {
    for (Index j = 0; j < 6; ++j) B(i, j) = A_(i, j);
    B(i, 6 + i) = 1;
  }
  std::fill_n(weights.begin(), 6, 0);
  Values truth = random_.Gaussian(6);
  for (const Complex error : random_.Spikes(40, 4)) truth.push_back(error);
  Problem problem = ProblemFor(B, B.Apply(truth));
  problem.prior.weights = Real(weights);
  EXPECT_LT(RelativeError(ToValues(MustProve(B, problem).x), truth), 0.05);
}

TEST_P(PublishedMethod, TakesATransformWithARepeatedRow) {
  TransformSpec transform{.kind = TransformKind::kDct, .n = 90, .rows = {7}};
  for (Index i = 0; i < 45; ++i) transform.rows.push_back(i * 7 % 90);
  const PlainMatrix A = MatrixOf(transform, 90);
  Problem problem = ProblemFor(A, A.Apply(signal_));
  problem.op = transform;
  MustProve(A, problem);
}

TEST_P(PublishedMethod, IsQuickerFromAWarmStart) {
  const Problem problem = ProblemFor(A_, b_);
  const Solution cold = MustProve(A_, problem);
  options_.tolerance = 1e-4;
  const Solution rough = MustSolve(problem, options_);
  options_.tolerance.reset();
  options_.warm_start = rough.x;
  options_.warm_start_dual = rough.y;
  EXPECT_LT(MustProve(A_, problem).stats.iteration, cold.stats.iteration);
}

TEST_P(PublishedMethod, KeepsAGoodAnswerWhenTheToleranceIsOutOfReach) {
  options_.tolerance = 1e-300;
  options_.max_iterations = 5000;
  const Solution solution = MustSolve(ProblemFor(A_, b_), options_);
  EXPECT_LT(solution.stats.gap, 1e-9);
  EXPECT_LT(solution.stats.violation, 1e-9);
}

TEST_P(PublishedMethod, ReturnsItsIterateWhenCancelled) {
  std::atomic<bool> cancel = false;
  Context context{.cancel = &cancel};
  context.on_progress = [&](const IterationStats& stats) { cancel = stats.iteration >= 2; };
  const Solution solution = MustSolve(ProblemFor(A_, b_), options_, context);
  EXPECT_EQ(solution.status, SolveStatus::kCancelled);
  EXPECT_TRUE(std::isfinite(solution.stats.gap));
}

INSTANTIATE_TEST_SUITE_P(
    Each, PublishedMethod,
    ::testing::Values(Case{"proximity", ModelKind::kBp, 500},
                      Case{"proximity", ModelKind::kBpdn, 1000}, Case{"pdipa", ModelKind::kBp, 12},
                      Case{"palm", ModelKind::kBp, 500}, Case{"dalm", ModelKind::kBp, 500},
                      Case{"gpsr", ModelKind::kLasso, 150}, Case{"l1ls", ModelKind::kLasso, 50},
                      Case{"sparsa", ModelKind::kLasso, 150},
                      Case{"fista", ModelKind::kLasso, 250}),
    [](const auto& info) { return info.param.algorithm + std::to_string(info.index); });

TEST(Proximity, ReachesMachinePrecisionOverFiveDecades) {
  constexpr Index kSize = 8192;
  Random random(1);
  std::vector<double> signal(kSize);
  for (Index k = 0; k < kSize / 20; ++k) {
    signal[random.Below(kSize)] = (k % 2 == 0 ? 1 : -1) * std::pow(10, random.Uniform(0, 5));
  }
  const TransformSpec op{.kind = TransformKind::kDct, .n = kSize, .seed = 3, .m = kSize / 2};
  const Solution solution =
      MustSolve({.op = op, .rhs = *Apply(op, Real(signal), false, {})}, {.algorithm = "proximity",
                                                                         .tolerance = 1e-15,
                                                                         .stop = StopRule::kChange,
                                                                         .max_iterations = 250});
  EXPECT_LT(RelativeError(ToValues(solution.x), ToValues(Real(signal))), 1e-13);
}

TEST(Pdipa, IsRefusedWhereItsNormalMatrixWouldNotFit) {
  const Problem problem{.op = TransformSpec{.n = 1 << 17, .seed = 1},
                        .rhs = Real(std::vector<double>(1 << 16, 1))};
  EXPECT_EQ(Validate(problem, {.algorithm = "pdipa"}, {}).code(),
            absl::StatusCode::kResourceExhausted);
}

// A first-order method may run out of iterations on an ill-conditioned problem. It must still not
// contradict the others, and must not do so often.
TEST(AllMethods, AgreeOnRandomProblems) {
  for (const MethodInfo& method : Methods()) {
    int served = 0;
    int solved = 0;
    for (unsigned seed = 0; seed < 300; ++seed) {
      const RandomProblem drawn = DrawProblem(seed, 14);
      const Options options{.algorithm = method.name, .max_iterations = 20'000};
      if (!Validate(drawn.problem, options, {}).ok()) continue;
      SCOPED_TRACE(method.name + ", " + drawn.description);
      const Solution reference = MustSolve(drawn.problem, {.tolerance = 1e-8});
      const Solution solution = MustSolve(drawn.problem, options);
      const double slack = 1e-3 * reference.stats.objective +
                           1e-9 * std::pow(Length(ToValues(drawn.problem.rhs)), 2);
      EXPECT_LE(solution.stats.lower_bound, reference.stats.objective + slack);
      ++served;
      if (solution.status == SolveStatus::kIterationLimit) continue;
      ++solved;
      EXPECT_NEAR(solution.stats.objective, reference.stats.objective, slack);
      EXPECT_TRUE(IsProved(drawn.A, drawn.problem, solution));
    }
    EXPECT_GE(served, 15) << method.name;
    EXPECT_GE(solved, 0.75 * served) << method.name;
  }
}

}  // namespace
}  // namespace pursuit::testing
