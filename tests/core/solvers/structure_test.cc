// A small problem of each kind that `auto` has a quick way for, with a ceiling on its products.

#include <cmath>

#include "tests/core/sample_problems.h"

namespace pursuit::testing {
namespace {

using enum ModelKind;

void ExpectSolvedWithin(Index products, const std::string& method, const Problem& problem) {
  const Solution solution = MustSolve(problem, {.tolerance = 1e-6});
  EXPECT_EQ(solution.status, SolveStatus::kSolved);
  EXPECT_EQ(solution.algorithm, method);
  EXPECT_LE(solution.stats.products, products);
}

Array Measure(const OperatorSpec& op, const Array& x, double noise) {
  return NoisyMeasurements(op, x, noise, 9);
}

Problem Echoes(const ModelSpec& model) {
  std::vector<double> pulse;
  for (int t = -20; t <= 20; ++t) pulse.push_back(std::exp(-t * t / 50.0) * std::cos(t / 3.0));
  const BlurSpec blur{Real(pulse), Boundary::kZero, {2000}};
  return {blur, {}, model, Measure(blur, ToArray(Random(1).Spikes(2000, 30)), 0.01)};
}

TEST(Structure, SpikesUnderAPulse) {
  ExpectSolvedWithin(40, "working-set", Echoes(Model(kLasso, 0.05)));
  ExpectSolvedWithin(100, "working-set", Echoes(Model(kBpdn, 0.01 * std::sqrt(2000))));
  ExpectSolvedWithin(100, "working-set", Echoes(Model(kL1Ball, 20)));
}

TEST(Structure, PointsUnderABlur) {
  std::vector<double> bell;
  for (int i = -4; i <= 4; ++i) {
    for (int j = -4; j <= 4; ++j) bell.push_back(std::exp(-(i * i + j * j) / 4.0));
  }
  const Array sky = ToArray(Random(2).Spikes(64 * 64, 40, false, true), {64, 64});
  for (const Boundary boundary : {Boundary::kZero, Boundary::kPeriodic, Boundary::kReflect}) {
    const BlurSpec blur{Real(bell, {9, 9}), boundary, {64, 64}};
    ExpectSolvedWithin(50, "working-set",
                       {blur, {.nonneg = true}, Model(kLasso, 0.03), Measure(blur, sky, 0.003)});
  }
}

TEST(Structure, VariationOnOneAxis) {
  Values levels = Random(3).Spikes(5000, 20);
  for (std::size_t i = 1; i < levels.size(); ++i) levels[i] += levels[i - 1];
  const IdentitySpec identity{5000};
  Problem problem{identity,
                  {.kind = PriorKind::kTv},
                  Model(kLasso, 10),
                  Measure(identity, ToArray(levels), 0.5)};
  ExpectSolvedWithin(10, "proximal-map", problem);
  problem.model = Model(kBpdn, 0.5 * std::sqrt(5000));
  ExpectSolvedWithin(150, "proximal-map", problem);
}

TEST(Structure, ASparseSketch) {
  constexpr Index kRows = 2500, kColumns = 8000;
  Random random(4);
  SparseSpec A{kRows, kColumns, {0}};
  for (Index i = 0; i < kRows; ++i) {
    for (int k = 0; k < 30; ++k) A.column_indices.push_back(random.Below(kColumns));
    A.row_starts.push_back(std::ssize(A.column_indices));
  }
  A.values = Real(std::vector<double>(A.column_indices.size(), 1));
  const Array b = Measure(A, ToArray(random.Spikes(kColumns, 150)), 0);
  ExpectSolvedWithin(40, "working-set", {A, {}, Model(kBp), b});
}

TEST(Structure, Groups) {
  Random random(5);
  const DenseSpec A = random.GaussianMatrix(100, 1000).Dense();
  Values x = random.Gaussian(20);
  x.resize(1000);
  Problem problem{A, {}, Model(kLasso, 0.05), Measure(A, ToArray(x), 0.01)};
  for (Index j = 0; j < 1000; ++j) problem.prior.groups.push_back(j / 5);
  ExpectSolvedWithin(15, "working-set", problem);
}

TEST(Structure, DirectionsThatSeveralSnapshotsShare) {
  constexpr Index kAngles = 400, kSnapshots = 6;
  PlainMatrix A{16, kAngles};
  for (Index i = 0; i < A.rows * kAngles; ++i) {
    const Index antenna = i / kAngles;
    A.entries[i] = std::polar(1.0, antenna * (i % kAngles) * 6.0 / kAngles);
  }
  Values X(kAngles * kSnapshots);
  Random random(6);
  for (const Index row : {100, 130, 300})
    std::ranges::copy(random.Gaussian(kSnapshots, true), X.begin() + row * kSnapshots);
  ExpectSolvedWithin(20, "working-set",
                     {A.Dense(),
                      {.joint = true},
                      Model(kLasso, 2),
                      Measure(A.Dense(), ToArray(X, {kAngles, kSnapshots}), 0.1)});
}

TEST(Structure, ATallFitOfAbsoluteValues) {
  Random random(7);
  const DenseSpec A = random.GaussianMatrix(2000, 20).Dense();
  ExpectSolvedWithin(90, "interior-point",
                     {A, {}, Model(kL1L1, 0.5), Measure(A, ToArray(random.Spikes(20, 5)), 0.02)});
}

TEST(Structure, ASignalThatIsNotTrulySparse) {
  constexpr Index kLength = 8192;
  Values walk = Random(8).Gaussian(kLength);
  for (Index i = 1; i < kLength; ++i) walk[i] += walk[i - 1];
  const TransformSpec A{.n = kLength, .seed = 1, .m = 3000};
  ExpectSolvedWithin(5000, "restarted",
                     {A, {.kind = PriorKind::kDb4}, Model(kBp), Measure(A, ToArray(walk), 0)});
}

}  // namespace
}  // namespace pursuit::testing
