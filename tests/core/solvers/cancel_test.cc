// Work that a cancel cannot wait for.

#include <thread>

#include "core/kernels/arithmetic.h"
#include "core/kernels/chirp_fourier.h"
#include "core/kernels/execution.h"
#include "core/tasks/path.h"
#include "tests/core/sample_problems.h"

namespace pursuit::testing {
namespace {

constexpr Index kPrime = 262147;

void WaitUntilOverdue() {
  while (!Overdue()) std::this_thread::sleep_for(std::chrono::milliseconds(10));
}

TEST(Cancels, ThatAreOverdueAbandonALongTransformAndItsSetUp) {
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
