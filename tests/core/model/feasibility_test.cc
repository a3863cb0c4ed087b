#include <algorithm>

#include "tests/core/support.h"

namespace pursuit::testing {
namespace {

using enum ModelKind;

// The status must come with a y that no feasible x could agree with.
void ExpectInfeasible(const PlainMatrix& A, const Problem& problem, const Options& options = {}) {
  const Solution solution = MustSolve(problem, options);
  ASSERT_EQ(solution.status, SolveStatus::kInfeasible) << options.algorithm;
  const Values y = ToValues(solution.y);
  const Values b = ToValues(problem.rhs);
  for (const Complex z : A.Adjoint(y)) {
    EXPECT_LT(problem.prior.nonneg ? z.real() : std::abs(z),
              1e-11 * Length(y) * Length(A.entries) + 1e-300);
  }
  double gain = 0;
  double largest = 0;
  for (Index i = 0; i < A.rows; ++i) {
    gain += (std::conj(b[i]) * y[i]).real();
    largest = std::max(largest, std::abs(y[i]));
  }
  EXPECT_GT(gain,
            problem.model.delta.value_or(0) * (problem.model.kind == kBpL1 ? largest : Length(y)));
}

TEST(Infeasible, ContradictoryRowsWithEveryMethod) {
  const PlainMatrix A{2, 3, {1, 0, 2, 1, 0, 2}};
  for (const MethodInfo& method : Methods()) {
    const Problem problem{A.Dense(), {}, Model(kBp), Real({1, 2})};
    if (Validate(problem, {.algorithm = method.name}, {}).ok()) {
      ExpectInfeasible(A, problem, {.algorithm = method.name});
    }
  }
}

TEST(Infeasible, AZeroMatrix) {
  const PlainMatrix A{2, 3};
  ExpectInfeasible(A, {A.Dense(), {}, Model(kBp), Real({1, 2})});
}

TEST(Infeasible, ABoundUnderTheLeastResidual) {
  Random random(1);
  const PlainMatrix A = random.GaussianMatrix(60, 10, true);
  const Array b = ToArray(random.Gaussian(60, true));
  for (const ModelKind kind : {kBp, kBpdn, kBpL1})
    ExpectInfeasible(A, {A.Dense(), {}, Model(kind, 1), b});
}

TEST(Infeasible, AnL1BoundThatLeastSquaresCannotDecide) {
  // The least ‖r‖₁ is 10, at the median. The least-squares residual proves only that it is 8 or
  // more.
  const PlainMatrix A{5, 1, {1, 1, 1, 1, 1}};
  const Array b = Real({0, 0, 0, 2, 8});
  ExpectInfeasible(A, {A.Dense(), {}, Model(kBpL1, 9.5), b});
  const Problem feasible{A.Dense(), {}, Model(kBpL1, 10.5), b};
  EXPECT_TRUE(IsProved(A, feasible, MustSolve(feasible)));
}

TEST(Infeasible, SignedDataUnderNonneg) {
  for (unsigned seed = 0; seed < 6; ++seed) {
    Random random(seed);
    const auto kind = static_cast<TransformKind>(seed % 3);
    const OperatorSpec transform = TransformSpec{.kind = kind, .n = 128, .seed = seed, .m = 90};
    const PlainMatrix A = seed < 3 ? MatrixOf(transform, 128) : random.GaussianMatrix(90, 128);
    const Array b = ToArray(A.Apply(random.Gaussian(128)));
    for (const ModelKind model : {kBp, kBpdn}) {
      ExpectInfeasible(A,
                       {seed < 3 ? transform : A.Dense(), {.nonneg = true}, Model(model, 0.01), b});
    }
  }
}

TEST(Feasible, RedundantMeasurementsThatWereRoundedToFloat32) {
  Random random(2);
  PlainMatrix repeated = random.GaussianMatrix(30, 60);
  for (Index j = 0; j < 60; ++j) repeated(29, j) = repeated(0, j) + 0.3 * repeated(1, j);
  for (const PlainMatrix& A : {random.GaussianMatrix(60, 20), repeated}) {
    Values b = A.Apply(random.Spikes(A.cols, 4));
    for (Complex& entry : b) entry = static_cast<float>(entry.real());
    const Problem problem{A.Dense(), {}, Model(kBp), ToArray(b)};
    for (const char* algorithm : {"auto", "restarted"}) {
      EXPECT_TRUE(IsProved(A, problem, MustSolve(problem, {.algorithm = algorithm})));
    }
  }
}

TEST(Feasible, AShortRowStillCounts) {
  const PlainMatrix A{2, 2, {1, 0, 0, 1e-12}};
  for (const char* algorithm : {"auto", "restarted"}) {
    const Solution solution =
        MustSolve({A.Dense(), {}, Model(kBp), Real({1, 1e-11})}, {.algorithm = algorithm});
    EXPECT_EQ(solution.status, SolveStatus::kSolved);
    EXPECT_LT(RelativeError(ToValues(solution.x), {1, 10}), 1e-5);
  }
}

}  // namespace
}  // namespace pursuit::testing
