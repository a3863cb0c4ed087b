// Work that a cancel cannot wait for.

#include <numbers>
#include <thread>

#include "core/kernels/arithmetic.h"
#include "core/kernels/chirp_fourier.h"
#include "core/kernels/execution.h"
#include "core/kernels/split_fourier.h"
#include "core/tasks/path.h"
#include "tests/core/sample_problems.h"

namespace pursuit::testing {
namespace {

constexpr Index kPrime = 262147;

void WaitUntilOverdue() {
  while (!Overdue()) std::this_thread::sleep_for(std::chrono::milliseconds(10));
}

TEST(LongTransforms, AreTheSumsThatDefineThem) {
  ASSERT_TRUE(ChirpFourier::Suits(kPrime));
  for (const Index n : {kPrime, 2 * kPrime}) {
    const std::vector<Index> rows = {0, 1, 777, n / 2, n / 2 + 1, n - 1};
    for (const TransformKind kind : {TransformKind::kDft, TransformKind::kDct}) {
      const bool is_dft = kind == TransformKind::kDft;

      const TransformSpec op{.kind = kind, .n = n, .rows = rows};
      const Array y = RandomArray({std::ssize(rows)}, 1, is_dft);
      const Values weights = ToValues(y);
      const Array x = Apply(op, y, true).value();
      const Values signal = ToValues(x);
      const auto entry = [&](Index k, Index j) -> Complex {
        const auto length = static_cast<double>(n);
        const auto angle = [&](Index i) {
          return std::numbers::pi * static_cast<double>(i % (4 * n)) / (2 * length);
        };
        if (is_dft) return std::polar(1 / std::sqrt(length), -angle(4 * k * j));
        return std::sqrt((k == 0 ? 1 : 2) / length) * std::cos(angle(k * (2 * j + 1)));
      };
      for (Index j = 0; j < n; j += 1 + j / 8) {
        Complex sum = 0;
        for (std::size_t i = 0; i < rows.size(); ++i)
          sum += std::conj(entry(rows[i], j)) * weights[i];
        ASSERT_LT(std::abs(signal[j] - sum), 1e-15) << n << " " << j;
      }
      EXPECT_LT(RelativeError(ToValues(Apply(op, x, false).value()), weights), 1e-13);
    }
  }
}

TEST(LongTransforms, InTwoPassesAreThoseInOne) {
  using enum FourierPlan::Kind;
  for (const Index n : {45 * 49, 300 * 315}) {
    for (const auto kind : {kForward, kBackward, kRealForward, kRealBackward}) {
      const Vector in(RandomArray({2 * n}, 1).values);
      Vector whole(2 * n);
      Vector split(2 * n);
      FourierPlan(kind, {n}).Run(Vector(in).data(), whole.data());
      SplitFourier(kind, n).Run(in.data(), split.data());
      EXPECT_LT(Distance(split, whole), 1e-14 * Norm2(whole)) << n;
    }
  }
}

TEST(LongTransforms, AreAbandonedInTheirSetUpAndInTheirPasses) {
  const ChirpFourier made(kPrime);
  const std::atomic<bool> cancel = true;
  const ExecutionScope scope(2, &cancel);
  WaitUntilOverdue();
  const Vector in(2 * kPrime);
  Vector out(2 * kPrime);
  const auto run = [&] { made.Run(FourierPlan::Kind::kForward, in.data(), out.data()); };
  EXPECT_FALSE(UnlessAbandoned(true, [] { const ChirpFourier other(kPrime); }));
  EXPECT_FALSE(UnlessAbandoned(true, run));
  EXPECT_TRUE(UnlessAbandoned(false, run));
}

TEST(Cancels, ThatAreOverdueTakeNoMoreSlowProducts) {
  constexpr Index kLength = 1'300'000;
  std::atomic<bool> cancel = false;
  int late_products = 0;
  const auto multiply = [&](const Array& vectors, bool) -> absl::StatusOr<Array> {
    late_products += cancel ? 1 : 0;
    return vectors;
  };
  const Problem problem{CallerSpec{kLength, kLength, false, multiply},
                        {},
                        Model(ModelKind::kLasso, 0.5),
                        RandomArray({kLength}, 1)};
  IterationStats last;
  const auto stop = [&](const IterationStats& stats) {
    if (cancel || stats.iteration == 0) return;
    last = stats;
    cancel = true;
    WaitUntilOverdue();
  };
  const Solution solution =
      MustSolve(problem, {.algorithm = "padm"}, {.cancel = &cancel, .on_progress = stop});
  EXPECT_EQ(solution.status, SolveStatus::kCancelled);
  EXPECT_EQ(late_products, 0);
  // It is the iterate that was last measured.
  double objective = 0;
  for (Index j = 0; j < kLength; ++j)
    objective +=
        std::abs(solution.x.values[j]) + std::pow(problem.rhs.values[j] - solution.x.values[j], 2);
  EXPECT_NEAR(objective, last.objective, 1e-9 * objective);
  EXPECT_EQ(solution.stats.objective, last.objective);
}

TEST(Cancels, ThatAreOverduePassOverTheRestOfABatch) {
  const Problem problem{.op = DenseSpec{RandomArray({3, 6}, 1)}, .rhs = RandomArray({3, 5000}, 2)};
  std::atomic<bool> cancel = false;
  int reports = 0;
  const auto stop = [&](const IterationStats&) {
    ++reports;
    cancel = true;
    WaitUntilOverdue();
  };
  const Solution solution = MustSolve(problem, {}, {.cancel = &cancel, .on_progress = stop});
  EXPECT_LE(reports, 3);
  EXPECT_EQ(solution.outcomes.back().status, SolveStatus::kCancelled);
  EXPECT_EQ(solution.outcomes.back().stats.gap, 1);
  EXPECT_EQ(solution.x.shape, (Shape{6, 5000}));
}

TEST(Cancels, ThatAreOverdueInTheSetUpGiveZeros) {
  std::atomic<bool> cancel = false;
  const auto multiply = [&](const Array& vectors, bool) -> absl::StatusOr<Array> {
    cancel = true;
    WaitUntilOverdue();
    return vectors;
  };
  const Solution solution = MustSolve(
      {.op = CallerSpec{2, 2, false, multiply}, .rhs = Real({1, 2})}, {}, {.cancel = &cancel});
  EXPECT_EQ(solution.status, SolveStatus::kCancelled);
  EXPECT_EQ(solution.outcomes.at(0).status, SolveStatus::kCancelled);
  EXPECT_EQ(ToValues(solution.x), Values(2));
}

TEST(Cancels, ThatCutTheSearchForMuShortGiveNoAnswerForAnotherMu) {
  std::vector<double> weights(12, 1);
  weights[0] = weights[1] = 0;
  Problem problem{
      DenseSpec{RandomArray({200, 12}, 1)}, {.weights = Real(weights)}, {}, RandomArray({200}, 2)};
  problem = WithLoss(problem, LossKind::kLogistic);
  problem.model.mu_ratio = 0.9;
  const std::atomic<bool> cancel = true;
  const Context context{.cancel = &cancel, .on_checkpoint = [](const Solution&) {}};
  const Solution solution = MustSolve(problem, {.tolerance = 1e-2}, context);
  EXPECT_EQ(solution.status, SolveStatus::kCancelled);
  EXPECT_FALSE(solution.state.present());

  int points = 0;
  const PathObserver observer{.on_point = [&](const PathPoint&) { ++points; }};
  EXPECT_EQ(SolvePath({problem}, observer, context).value().status, SolveStatus::kCancelled);
  EXPECT_EQ(points, 0);
}

}  // namespace
}  // namespace pursuit::testing
