// What a solve reserves, at its start and as it grows, beside what it allocates.

#include <gmock/gmock.h>

#include <set>

#include "absl/strings/str_cat.h"
#include "core/tasks/classify.h"
#include "core/tasks/path.h"
#include "tests/core/sample_problems.h"
#include "tests/memory/heap.h"

namespace pursuit::testing {
namespace {

using enum ModelKind;

constexpr Index kSide = 256;
constexpr Index kSmallSide = 64;
constexpr Index kSmallConstant = Index{1} << 20;

const std::map<std::string, OperatorSpec>& Operators(Index side) {
  static const auto* const kLarge = new std::map(SampleOperators(kSide, 16));
  static const auto* const kSmall = new std::map(SampleOperators(kSmallSide, 600));
  return side == kSide ? *kLarge : *kSmall;
}

Problem Sample(const std::string& op, Index side, ModelKind model, Index count = 1) {
  return SampleProblem(Operators(side).at(op), side, model, count);
}

// A host that has `spare` bytes beyond the estimate.
struct Host {
  Context context() {
    return {.reserve_memory = [this](Index bytes) {
      refusals += held + bytes > spare ? 1 : 0;
      if (held + bytes > spare) return false;
      most = std::max(most, held += bytes);
      return true;
    }};
  }

  Index spare = Index{1} << 40;
  Index held = 0;
  Index most = 0;
  int refusals = 0;
};

void ExpectCovered(const std::string& name, Index estimate,
                   const std::function<void(Context)>& work) {
  Host host;
  const Index peak = PeakBytes([&] { work(host.context()); });
  const Index reserved = estimate + host.most;
  EXPECT_GE(reserved, peak) << name;
  EXPECT_LE(reserved, peak + peak / 2 + kSmallConstant) << name;
  EXPECT_EQ(host.held, 0) << name;
  ::testing::Test::RecordProperty(
      name, std::to_string(estimate) + " " + std::to_string(reserved) + " " + std::to_string(peak));
}

void ExpectCovered(const std::string& name, const Problem& problem, const Options& options) {
  ExpectCovered(name, EstimateMemory(problem, options, {}),
                [&](const Context& context) { MustSolve(problem, options, context); });
}

TEST(Memory, IsCoveredForEveryOperatorAndPrior) {
  std::set<std::size_t> kinds;
  for (const auto& [name, op] : Operators(kSide)) {
    kinds.insert(op.index());
    Problem problem = SampleProblem(op, kSide, kLasso);
    for (const auto& [prior_name, prior] : SamplePriors(kSide)) {
      problem.prior = prior;
      ExpectCovered(absl::StrCat(name, " under ", prior_name), problem, {.max_iterations = 2});
    }
  }
  // A hosted matrix is its host's to count.
  EXPECT_EQ(kinds.size(), std::variant_size_v<OperatorSpec> - 1);
}

TEST(Memory, IsCoveredForEveryMethod) {
  for (const MethodInfo& method : Methods()) {
    // These factor a matrix as large as the measurements are many.
    const bool is_dense = method.name == "newton" || method.name == "pdipa";
    for (const ModelKind model : method.models) {
      const std::string name = method.name + ", model " + std::to_string(static_cast<int>(model));
      const Options options{.algorithm = method.name, .max_iterations = 3};
      const Index side = is_dense ? kSmallSide : kSide;
      ExpectCovered(name + " on wht", Sample("wht", side, model), options);
      ExpectCovered(name + " on dense", Sample("dense", kSmallSide, model), options);
    }
  }
}

TEST(Memory, IsCoveredAsItGrows) {
  for (const char* op : {"dense", "complex dense", "sparse", "blur"}) {
    for (const ModelKind model : {kBp, kBpdn, kLasso, kL1L1}) {
      ExpectCovered(std::string(op) + ", model " + std::to_string(static_cast<int>(model)),
                    Sample(op, kSmallSide, model), {.max_iterations = 120});
    }
  }
  ExpectCovered("homotopy", Sample("sparse columns", kSide, kBp),
                {.algorithm = "homotopy", .max_iterations = 150});
  ExpectCovered(
      "prime", {.op = TransformSpec{TransformKind::kDft, 262147, 1}, .rhs = RandomArray({1000}, 1)},
      {.max_iterations = 1});
}

TEST(Memory, IsCoveredForLossesAndOptions) {
  using enum LossKind;
  for (const auto& [op, side] :
       {std::pair{"dense", kSmallSide}, {"sparse", kSide}, {"blur", kSide}}) {
    for (const LossKind loss : {kSquared, kLogistic, kPoisson, kCounts, kHuber, kQuantile}) {
      ExpectCovered(std::string(op) + ", loss " + std::to_string(static_cast<int>(loss)),
                    WithLoss(Sample(op, side, kLasso), loss), {.max_iterations = 3});
    }
  }
  const Problem problem = Sample("wht", kSide, kLasso);
  ExpectCovered("rounds", problem, {.tolerance = 0.1, .debias = true, .reweight = 1});
  Problem picture = SampleProblem(BlurSpec{RandomArray({3, 3}, 1), {}, {512, 512}}, 512, kLasso);
  picture.prior.kind = PriorKind::kTv;
  ExpectCovered("huge pages", picture, {.max_iterations = 60});
  ExpectCovered("threads", problem, {.max_iterations = 20, .threads = 2});
  ExpectCovered("batch", Sample("wht", kSide, kLasso, 8), {.max_iterations = 3});
  ExpectCovered("dense batch", Sample("dense", kSmallSide, kLasso, 30), {.max_iterations = 3});
  ExpectCovered("long batch",
                {.op = DenseSpec{RandomArray({3, 6}, 1)}, .rhs = RandomArray({3, 20'000}, 2)},
                {.max_iterations = 1});
  const Options options{.max_iterations = 3};
  ExpectCovered("checkpoints", EstimateMemory(problem, options, {}), [&](Context context) {
    context.on_checkpoint = [](const Solution&) {};
    context.checkpoint_seconds = 0;
    MustSolve(problem, options, context);
  });
}

TEST(Memory, IsCoveredForPathsAndClassification) {
  for (const auto& [op, side] : {std::pair{"dense", kSmallSide}, {"sparse", kSide}}) {
    PathTask path{.problem = Sample(op, side, kLasso)};
    path.problem.model = {};
    path.count = 4;
    path.min_ratio = 0.3;
    path.folds = 2;
    ExpectCovered(std::string("path on ") + op, *PlanPath(path, {}), [&](const Context& context) {
      std::vector<PathPoint> points;
      const auto keep = [&](PathPoint point) { points.push_back(std::move(point)); };
      EXPECT_TRUE(SolvePath(path, {keep}, context).ok());
    });
  }
  ClassifyTask task;
  task.train = RandomArray({200, 40, 40}, 1);
  task.queries = RandomArray({20, 40, 40}, 2);
  for (int j = 0; j < 200; ++j) task.labels.push_back(std::to_string(j % 10));
  task.options.max_iterations = 5;
  ExpectCovered("classification", *PlanClassify(task, {}), [&](const Context& context) {
    EXPECT_TRUE(Classify(
                    task, [](const Recognition&) {}, context)
                    .ok());
  });
}

TEST(Memory, ThatAMethodCanDoWithoutIsLeftOut) {
  const Problem problem = Sample("dense", kSmallSide, kLasso);
  Host host{.spare = Index{2} << 20};
  const Solution solution = MustSolve(problem, {.tolerance = 1e-3}, host.context());
  EXPECT_GT(host.refusals, 0);
  EXPECT_EQ(solution.algorithm, "restarted");
  EXPECT_EQ(solution.status, SolveStatus::kSolved);
}

TEST(Memory, ThatIsNeededAndPassesTheLimitEndsTheSolve) {
  const Problem problem = Sample("sparse columns", kSmallSide, kBp);
  const Options options{.algorithm = "homotopy"};
  const Limits limits{.max_memory_bytes = EstimateMemory(problem, options, {}) + kSmallConstant};
  absl::Status status;
  EXPECT_LE(PeakBytes([&] { status = Solve(problem, options, {limits}).status(); }),
            limits.max_memory_bytes);
  EXPECT_TRUE(absl::IsResourceExhausted(status));
  EXPECT_THAT(std::string(status.message()), ::testing::HasSubstr("has grown to need"));
}

TEST(Memory, ARefusalAtAnyPointGivesTheSameAnswerOrAnError) {
  const Index side = 32;
  const auto operators = SampleOperators(side, 200);
  const auto sample = [&](const char* op, ModelKind model, Index count = 1) {
    return SampleProblem(operators.at(op), side, model, count);
  };
  const Options options{.tolerance = 1e-2};
  for (const Problem& problem :
       {sample("dense", kLasso), sample("dense", kLasso, 3), sample("dense", kBpdn),
        sample("complex dense", kLasso), sample("blur", kLasso),
        WithLoss(sample("dense", kLasso), LossKind::kLogistic)}) {
    const double objective = MustSolve(problem, options).stats.objective;
    // The host refuses one request and no other, or all from that one on.
    for (int refused = 0, asked = 1; refused < asked; refused += 1 + refused / 2) {
      for (const bool lasting : {true, false}) {
        asked = 0;
        const auto reserve = [&](Index bytes) {
          if (bytes < 0) return true;
          const auto number = asked++;
          return lasting ? number < refused : number != refused;
        };
        const absl::StatusOr<Solution> solution =
            Solve(problem, options, {.reserve_memory = reserve});
        if (absl::IsResourceExhausted(solution.status())) continue;
        EXPECT_EQ(solution.value().status, SolveStatus::kSolved);
        EXPECT_NEAR(solution->stats.objective, objective, 2e-2 * objective);
      }
    }
  }
}

}  // namespace
}  // namespace pursuit::testing
