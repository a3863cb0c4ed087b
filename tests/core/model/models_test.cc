// Problems that are small enough to solve by hand, and each model's options.

#include <algorithm>
#include <cmath>

#include "tests/core/support.h"

namespace pursuit::testing {
namespace {

using enum ModelKind;

const PlainMatrix& Identity() {
  static const PlainMatrix kMatrix{2, 2, {1, 0, 0, 1}};
  return kMatrix;
}

void ExpectAnswer(const PlainMatrix& A, const Values& b, const ModelSpec& model,
                  const Values& answer, const PriorSpec& prior = {}) {
  const Problem problem{A.Dense(), prior, model, ToArray(b)};
  for (const char* algorithm : {"auto", "restarted", "newton"}) {
    const Solution solution =
        MustSolve(problem, {.algorithm = algorithm, .tolerance = 1e-11, .max_iterations = 2000});
    EXPECT_TRUE(IsProved(A, problem, solution)) << algorithm;
    const Values x = ToValues(solution.x);
    for (Index j = 0; j < A.cols; ++j) {
      EXPECT_LE(std::abs(x[j] - answer[j]), 1e-5 * std::abs(answer[j])) << algorithm << " at " << j;
    }
  }
}

TEST(ByHand, BasisPursuitTakesTheOneColumnThatFits) {
  ExpectAnswer({2, 3, {1, 0, 1, 0, 1, 1}}, {1, 1}, Model(kBp), {0, 0, 1});
}

TEST(ByHand, BpdnShrinksUntilTheBoundIsMet) {
  ExpectAnswer(Identity(), {3, 4}, Model(kBpdn, 1), {3 - std::sqrt(0.5), 4 - std::sqrt(0.5)});
  ExpectAnswer(Identity(), {3, 4}, Model(kBpdn, 5), {0, 0});
}

TEST(ByHand, TheLassoShrinksTheModulus) {
  ExpectAnswer(Identity(), {Complex(3, 4), 0.5}, Model(kLasso, 1), {Complex(2.4, 3.2), 0});
}

TEST(ByHand, NonnegDropsNegativeAndImaginaryParts) {
  ExpectAnswer(Identity(), {Complex(3, 4), -2}, Model(kLasso, 1), {2, 0}, {.nonneg = true});
}

TEST(ByHand, AZeroWeightFreesItsEntry) {
  ExpectAnswer(Identity(), {0.5, 0.5}, Model(kLasso, 1), {0.5, 0}, {.weights = Real({0, 1})});
  ExpectAnswer(Identity(), {-1, 3}, Model(kLasso, 1), {0, 2},
               {.weights = Real({0, 1}), .nonneg = true});
}

TEST(ByHand, L1L1TakesTheMedian) {
  ExpectAnswer({3, 1, {1, 1, 1}}, {1, 2, 50}, Model(kL1L1, 0.1), {2});
}

TEST(ByHand, BpL1SpendsItsBoundWhereItSavesMost) {
  ExpectAnswer({2, 2, {1, 0, 0, 2}}, {3, 4}, Model(kBpL1, 1), {2, 2});
}

TEST(ByHand, L1BallProjects) { ExpectAnswer(Identity(), {3, -4}, Model(kL1Ball, 3), {1, -2}); }

TEST(ByHand, TheElasticNetShrinksAndThenScales) {
  ExpectAnswer(Identity(), {5, 0.5}, Model(kLasso, 1), {2, 0}, {.ridge = 1});
}

TEST(ByHand, AGroupShrinksAsOne) {
  ExpectAnswer(Identity(), {3, 4}, Model(kLasso, 1), {2.4, 3.2}, {.groups = {5, 5}});
}

TEST(ByHand, JointSparsityShrinksRows) {
  const Solution solution = MustSolve(
      {Identity().Dense(), {.joint = true}, Model(kLasso, 1), Real({3, 4, 0.3, 0.4}, {2, 2})},
      {.tolerance = 1e-12});
  EXPECT_EQ(solution.status, SolveStatus::kSolved);
  EXPECT_LT(RelativeError(ToValues(solution.x), {2.4, 3.2, 0, 0}), 1e-5);
  EXPECT_EQ(solution.outcomes.size(), 1);
}

TEST(Parameters, SigmaAndMuRatioAreWorkedOut) {
  Problem problem{Identity().Dense(), {}, {.kind = kBpdn, .sigma = 0.5}, Real({3, 40})};
  EXPECT_DOUBLE_EQ(MustSolve(problem).outcomes[0].parameter, 0.5 * std::sqrt(2));
  problem.model = {.kind = kLasso, .mu_ratio = 1};
  EXPECT_DOUBLE_EQ(MustSolve(problem).outcomes[0].parameter, 40);
  EXPECT_EQ(MustSolve(problem).outcomes[0].nonzeros, 0);
  problem.prior.weights = Real({2, 0});
  EXPECT_DOUBLE_EQ(MustSolve(problem).outcomes[0].parameter, 1.5);
}

TEST(Units, ChangeNothing) {
  Random random(3);
  const PlainMatrix A = random.GaussianMatrix(20, 50);
  const Values b = random.Gaussian(20);
  for (const ModelKind kind : {kBp, kBpdn, kLasso, kL1L1, kBpL1, kL1Ball}) {
    const Options options{.tolerance = 1e-10};
    const Values x = ToValues(MustSolve({A.Dense(), {}, Model(kind, 0.5), ToArray(b)}, options).x);
    for (const auto& [a, s] :
         {std::pair{1e8, 1.0}, {1.0, 1e-8}, {1e-8, 1e8}, {1e-170, 1e-100}, {1e160, 1e100}}) {
      PlainMatrix scaled = A;
      Values data = b;
      Values expected = x;
      for (Complex& entry : scaled.entries) entry *= a;
      for (Complex& entry : data) entry *= s;
      for (Complex& entry : expected) entry *= s / a;
      const double unit = kind == kLasso ? a * s : kind == kL1L1 ? a : kind == kL1Ball ? s / a : s;
      const Solution solution =
          MustSolve({scaled.Dense(), {}, Model(kind, 0.5 * unit), ToArray(data)}, options);
      EXPECT_EQ(solution.status, SolveStatus::kSolved) << static_cast<int>(kind) << " " << a;
      EXPECT_LT(RelativeError(ToValues(solution.x), expected), 1e-5);
    }
  }
}

TEST(Bases, RecoverASignalThatIsSparseInThem) {
  Random random(4);
  for (const TransformKind kind : {TransformKind::kDct, TransformKind::kDft}) {
    const PlainMatrix W =
        MatrixOf(TransformSpec{.kind = kind, .n = 64, .seed = 0, .m = 64, .no_permute = true}, 64);
    const Values signal = W.Adjoint(random.Spikes(64, 3));
    std::vector<PriorSpec> priors = {{.kind = PriorKind::kBasis, .basis = W.Dense().matrix}};
    if (kind == TransformKind::kDct) priors.push_back({.kind = PriorKind::kDct});
    const PlainMatrix A = random.GaussianMatrix(32, 64);
    for (const OperatorSpec& op : {OperatorSpec(A.Dense()), OperatorSpec(A.Sparse()),
                                   OperatorSpec(TransformSpec{.n = 64, .seed = 2, .m = 32})}) {
      for (const PriorSpec& prior : priors) {
        const Solution solution =
            MustSolve({op, prior, Model(kBp), Apply(op, ToArray(signal), false).value()});
        EXPECT_EQ(solution.status, SolveStatus::kSolved);
        EXPECT_LT(RelativeError(ToValues(solution.x), signal), 1e-5);
      }
    }
  }
}

TEST(Order, WeightsAndGroupsFollowTheSeededPermutation) {
  Random random(5);
  Problem problem{TransformSpec{.n = 32, .seed = 9, .m = 12},
                  {},
                  Model(kLasso, 0.1),
                  ToArray(random.Gaussian(12))};
  const PlainMatrix A = MatrixOf(problem.op, 32);
  std::vector<double> weights(32);
  for (double& weight : weights) weight = random.Uniform(0.1, 3);
  problem.prior.weights = Real(weights);
  EXPECT_TRUE(IsProved(A, problem, MustSolve(problem)));
  for (Index j = 0; j < 32; ++j) problem.prior.groups.push_back(j / 4);
  weights.resize(8);
  problem.prior.weights = Real(weights);
  EXPECT_TRUE(IsProved(A, problem, MustSolve(problem)));
}

}  // namespace
}  // namespace pursuit::testing
