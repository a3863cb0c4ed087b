#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <atomic>
#include <random>

#include "core/kernels/arithmetic.h"
#include "core/linalg/matrix.h"
#include "core/tasks/classify.h"
#include "core/tasks/elimination.h"
#include "core/tasks/gallery.h"

namespace pursuit {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::Pointwise;

std::vector<double> Pixels(Index count, unsigned seed) {
  std::mt19937 engine(seed);
  std::vector<double> values(count);
  for (double& value : values) value = std::uniform_real_distribution<>(0, 1)(engine);
  return values;
}

std::vector<double> Listed(View values) { return {values.begin(), values.end()}; }

// Each picture is its own class, and its own query.
ClassifyTask SelfPortraits(Index count) {
  ClassifyTask task{.train = Array::Own({count, 10, 10}, Pixels(count * 100, 1))};
  for (Index j = 0; j < count; ++j) task.labels.push_back(std::to_string(j));
  task.queries = task.train;
  return task;
}

TEST(Elimination, RemovesExactlyTheSpanOfTheIndependentColumns) {
  const std::vector<double> u = Pixels(9, 1);
  const std::vector<double> v = Pixels(9, 2);
  Vector mix(9);
  Combine(2, u, -3, v, mix);
  Matrix columns(9, 3);
  Copy(u, Column(columns, 0));
  Copy(v, Column(columns, 1));
  EXPECT_THAT(Listed(PivotedQr(columns.leftCols(2), 1e-9).Solve(mix)),
              Pointwise(DoubleNear(1e-12), {2.0, -3.0}));
  Copy(mix, Column(columns, 2));
  const PivotedQr B(columns, 1e-9);
  ASSERT_EQ(B.rank(), 2);

  const OperatorPtr N = MakeComplement(B);
  Vector image(7);
  N->Apply(mix, image);
  EXPECT_LT(Norm2(image), 1e-14);
  const std::vector<double> y = Pixels(7, 3);
  N->Adjoint(y, mix);
  EXPECT_NEAR(Norm2(mix), Norm2(y), 1e-14);
  N->Apply(mix, image);
  EXPECT_LT(Distance(image, y), 1e-14);
}

TEST(Gallery, CrossAndBouquetHasTheEntriesOfUnitColumnsBesideTheIdentity) {
  const std::vector<std::string> labels = {"a", "b"};
  const Gallery gallery(Array::Own({2, 2}, {3, 4, 0, -2}), labels, nullptr);
  const Operator& A = gallery.with_identity();
  Matrix columns = Matrix::Zero(2, 4);
  A.Columns(Positions{0, 1, 2, 3}, columns);
  EXPECT_THAT(Listed(Entries(columns)),
              Pointwise(DoubleNear(1e-15), {0.6, 0.8, 0.0, -1.0, 1.0, 0.0, 0.0, 1.0}));
  Vector row(4);
  A.Rows(1, {Span(row), 4});
  EXPECT_THAT(Listed(row), Pointwise(DoubleNear(1e-15), {0.8, -1.0, 0.0, 1.0}));
  EXPECT_NEAR(A.norms().rows[1], Norm2(row), 1e-15);
}

TEST(Gallery, JudgesByHand) {
  const std::vector<std::string> labels = {"b", "a", "b"};
  const Gallery gallery(Array::Own({3, 3}, {1, 0, 0, 0, 1, 0, 0, 0, 1}), labels, nullptr);
  const Verdict verdict = gallery.Judge(std::vector<double>{3, 1, -4});
  EXPECT_EQ(verdict.nearest, 0);
  EXPECT_THAT(verdict.residuals, ElementsAre(1, 5));
  EXPECT_EQ(verdict.concentration, 0.75);
}

TEST(Classify, ComputesNothingTwiceForANamedGallery) {
  ClassifyTask task = SelfPortraits(5);
  task.train.id = "gallery";
  SetupCache cache(Index{1} << 20);
  const auto classify = [&] {
    return Classify(task, [](const Recognition&) {}, {.cache = &cache}).ok();
  };
  ASSERT_TRUE(classify());
  const SetupCache::Usage first = cache.usage();
  ASSERT_TRUE(classify());
  EXPECT_GT(first.misses, 0);
  EXPECT_EQ(cache.usage().misses, first.misses);
}

TEST(Classify, DeliversAQueryWhileOthersOfItsGroupStillRun) {
  ClassifyTask task = SelfPortraits(3);
  std::vector<double> queries = Pixels(300, 9);
  Fill(0, Part(queries, 1, 100));  // Solved before the first step.
  task.queries = Array::Own({3, 10, 10}, queries);
  std::atomic<bool> cancel = false;
  std::vector<std::pair<Index, SolveStatus>> delivered;
  const auto take = [&](const Recognition& found) {
    delivered.emplace_back(found.index, found.outcome.status);
    cancel = true;
  };
  EXPECT_EQ(Classify(task, take, {.cancel = &cancel})->status, SolveStatus::kCancelled);
  EXPECT_THAT(delivered,
              ElementsAre(std::pair(1, SolveStatus::kSolved), std::pair(0, SolveStatus::kCancelled),
                          std::pair(2, SolveStatus::kCancelled)));
}

TEST(Classify, RefusesWhatDoesNotFitInMemoryOrDoesNotApply) {
  ClassifyTask task = SelfPortraits(3);
  EXPECT_TRUE(absl::IsResourceExhausted(PlanClassify(task, {.max_memory_bytes = 1000}).status()));
  task.options.debias = true;
  EXPECT_THAT(std::string(PlanClassify(task, {}).status().message()),
              ::testing::StartsWith("options.debias"));
}

}  // namespace
}  // namespace pursuit
