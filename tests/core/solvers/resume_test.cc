// A solve that is interrupted and resumed takes the steps of one that was not.

#include <algorithm>
#include <bit>
#include <set>

#include "core/kernels/archive.h"
#include "tests/core/proofs/awkward_problems.h"
#include "tests/core/random_problems.h"
#include "tests/core/sample_problems.h"

namespace pursuit::testing {
namespace {

using enum ModelKind;

constexpr Index kSide = 16;

const std::map<std::string, OperatorSpec>& Operators() {
  static const auto* const kOperators = new std::map(SampleOperators(kSide, 80));
  return *kOperators;
}

Problem Sample(const std::string& op, ModelKind model, Index count = 1) {
  return SampleProblem(Operators().at(op), kSide, model, count);
}

// The solve, with checkpoints of its first iterations and of ever fewer later ones.
Solution SolveAndKeep(const Problem& problem, const Options& options, std::vector<Solution>& kept) {
  Index next = 0;
  const auto keep = [&](const Solution& so_far) {
    if (so_far.stats.iteration < next) return;
    kept.push_back(so_far);
    next = so_far.stats.iteration * 7 / 4 + 1;
  };
  return MustSolve(problem, options, {.on_checkpoint = keep, .checkpoint_seconds = 0});
}

// Returns the method that finished. Rebuilt factors differ by rounding, which may move a
// measurement or a restart.
std::string ExpectResumes(const std::string& name, const Problem& problem, Options options = {}) {
  options.max_iterations = std::min<Index>(options.max_iterations, 1500);
  std::vector<Solution> checkpoints;
  const Solution whole = SolveAndKeep(problem, options, checkpoints);
  for (const Solution& checkpoint : checkpoints) {
    const Solution resumed = MustSolve(problem, options, {.resume = &checkpoint});
    const std::string where = name + " from " + std::to_string(checkpoint.stats.iteration);
    EXPECT_EQ(resumed.status, whole.status) << where;
    EXPECT_EQ(resumed.algorithm, whole.algorithm) << where;
    EXPECT_NEAR(resumed.stats.iteration, whole.stats.iteration, 0.03 * whole.stats.iteration)
        << where;
    // Equal counts say nothing of a solve that reached its limit.
    if (whole.status != SolveStatus::kIterationLimit) continue;
    EXPECT_NEAR(resumed.stats.objective, whole.stats.objective, 1e-6 * whole.stats.objective)
        << where;
  }
  return whole.algorithm;
}

TEST(Resuming, EveryMethodTakesTheSameIterations) {
  for (const MethodInfo& method : Methods()) {
    for (const ModelKind model : method.models) {
      for (const char* op : {"wht", "sparse columns"}) {
        ExpectResumes(
            method.name + " on " + op + ", model " + std::to_string(static_cast<int>(model)),
            Sample(op, model),
            {.algorithm = method.name, .tolerance = 1e-4, .max_iterations = 400});
      }
    }
  }
}

TEST(Resuming, AutoTakesTheSameIterationsThroughItsHandOvers) {
  std::set<std::string> finishers;
  for (unsigned seed = 0; seed < 150; ++seed) {
    const RandomProblem drawn = DrawProblem(seed, 30);
    finishers.insert(ExpectResumes(drawn.description, drawn.problem));
  }
  for (unsigned seed = 0; seed < 300; ++seed) {
    const AwkwardProblem awkward = MakeAwkwardProblem(seed);
    finishers.insert(ExpectResumes(awkward.description, awkward.problem, awkward.options));
  }
  for (const char* op : {"dense", "complex dense", "blur", "dft", "product"}) {
    for (const ModelKind model : {kBp, kBpdn, kLasso, kL1Ball})
      finishers.insert(ExpectResumes(op, Sample(op, model)));
  }
  for (const char* name :
       {"restarted", "newton", "working-set", "homotopy", "interior-point", "primal-dual"})
    EXPECT_TRUE(finishers.contains(name)) << name;
}

TEST(Resuming, ImagesTakeTheSameIterations) {
  const std::map<std::string, PriorSpec> priors = SamplePriors(kSide);
  for (const char* op :
       {"blur", "reflected blur", "cropped blur", "mask", "coils", "radon", "dense"}) {
    for (const auto& [prior, model] : {std::pair{"tv", kLasso},
                                       {"tv", kL1L1},
                                       {"sum", kBpdn},
                                       {"frame-synthesis", kLasso},
                                       {"bounds", kLasso}}) {
      Problem problem = Sample(op, model);
      problem.prior = priors.at(prior);
      ExpectResumes(std::string(op) + " under " + prior, problem, {.max_iterations = 150});
    }
  }
  for (const auto& [method, model] : {std::pair{"salsa", kLasso}, {"csalsa", kBpdn}}) {
    Problem problem = Sample("blur", model);
    problem.prior = priors.at("tv");
    ExpectResumes(method, problem, {.algorithm = method, .max_iterations = 150});
  }
}

TEST(Resuming, LossesTakeTheSameIterations) {
  using enum LossKind;
  for (const char* op : {"dense", "sparse columns"}) {
    for (const LossKind loss : {kSquared, kLogistic, kPoisson, kCounts, kHuber, kQuantile}) {
      ExpectResumes(std::string(op) + ", loss " + std::to_string(static_cast<int>(loss)),
                    WithLoss(Sample(op, kLasso), loss));
    }
  }
}

TEST(Resuming, BatchesAndRoundsKeepWhatTheyFinished) {
  for (const char* op : {"wht", "dense"}) {
    for (const ModelKind model : {kBpdn, kLasso}) {
      ExpectResumes(op, Sample(op, model, 3), {.tolerance = 1e-4});
      ExpectResumes(op, Sample(op, model, 2), {.tolerance = 1e-4, .reweight = 2});
    }
  }
}

TEST(Resuming, CancelsInTheMiddleOfStepsChangeNoBits) {
  std::atomic<bool> cancel = false;
  Index products = 0;
  const auto multiply = [&](const Array& vectors, bool adjoint) {
    if (++products % 97 == 0) cancel = true;
    const Index length = vectors.size();
    return Apply(Operators().at("wht"), {{length}, false, vectors.values}, adjoint);
  };
  Problem problem = Sample("wht", kBpdn);
  problem.op = CallerSpec{kSide * kSide / 4, kSide * kSide, false, multiply};
  const Options options{.algorithm = "restarted", .tolerance = 1e-12, .max_iterations = 200};
  const Solution whole = MustSolve(problem, options);

  Context context{.cancel = &cancel, .on_checkpoint = [](const Solution&) {}};
  Solution last;
  for (int attempt = 0; attempt < 1000; ++attempt) {
    cancel = false;
    products = 0;
    Solution next = MustSolve(problem, options, context);
    if (next.status != SolveStatus::kCancelled) {
      EXPECT_GT(attempt, 2);
      EXPECT_EQ(next.stats.iteration, whole.stats.iteration);
      EXPECT_TRUE(std::ranges::equal(next.x.values, whole.x.values));
      return;
    }
    if (next.state.present()) context.resume = &(last = std::move(next));
  }
  FAIL() << "it made no progress";
}

TEST(Resuming, ACancelMakesNoStateUnlessCheckpointsAreTaken) {
  std::atomic<bool> cancel = false;
  const auto stop = [&](const IterationStats& stats) { cancel = stats.iteration > 0; };
  const Solution solution =
      MustSolve(Sample("wht", kBp), {}, {.cancel = &cancel, .on_progress = stop});
  EXPECT_EQ(solution.status, SolveStatus::kCancelled);
  EXPECT_FALSE(solution.state.present());
}

TEST(Resuming, AStateThatCannotBeReadLeavesAWarmStart) {
  const Problem problem = Sample("wht", kBpdn);
  std::vector<Solution> checkpoints;
  SolveAndKeep(problem, {}, checkpoints);
  Solution checkpoint = checkpoints.back();
  const std::vector<double> good(checkpoint.state.values.begin(), checkpoint.state.values.end());
  checkpoint.state = {};
  const Solution warm = MustSolve(problem, {}, {.resume = &checkpoint});
  EXPECT_TRUE(IsProved(MatrixOf(problem.op, kSide * kSide), problem, warm));

  std::vector<Array> states = {Real({good.begin(), good.end() - 1}), Real({good[0]}),
                               Archive::Save([](Archive&) {})};
  for (std::size_t word = 0; word < good.size(); word += 1 + word / 2) {
    std::vector<double> damaged = good;
    damaged[word] = word % 2 == 0 ? NAN : 1e300;
    states.push_back(Real(damaged));
  }
  for (const auto& [other, algorithm] :
       {std::pair{Sample("sample", kBpdn), "auto"}, {problem, "dadm"}}) {
    SolveAndKeep(other, {.algorithm = algorithm, .max_iterations = 5}, checkpoints);
    states.push_back(checkpoints.back().state);
  }
  for (const Array& state : states) {
    checkpoint.state = state;
    EXPECT_TRUE(std::ranges::equal(MustSolve(problem, {}, {.resume = &checkpoint}).x.values,
                                   warm.x.values));
  }
}

TEST(Resuming, AStateThatIsOverTheMemoryLimitLeavesAWarmStart) {
  const Problem problem = Sample("dense", kLasso);
  const SolveSize planned = PlanSolve(problem, {}, {}).value();
  std::vector<Solution> checkpoints;
  ASSERT_EQ(SolveAndKeep(problem, {}, checkpoints).algorithm, "working-set");
  for (Index spare = 1 << 10; spare <= 1 << 20; spare *= 2) {
    Context context{.limits = {.max_memory_bytes = planned.memory_bytes + spare}};
    if (!SolvePlanned(problem, {}, planned, context).ok()) continue;
    context.resume = &checkpoints.back();
    EXPECT_EQ(SolvePlanned(problem, {}, planned, context).status(), absl::OkStatus()) << spare;
  }
}

TEST(Resuming, TheStateOfAnotherProblemProvesNothing) {
  std::vector<Solution> checkpoints;
  Problem problem = Sample("wht", kBpdn, 3);
  const auto keep = [&](const Solution& so_far) { checkpoints = {so_far}; };
  MustSolve(problem, {}, {.on_checkpoint = keep, .checkpoint_seconds = 0});
  ASSERT_EQ(checkpoints[0].outcomes[0].status, SolveStatus::kSolved);
  problem.rhs = RandomArray(problem.rhs.shape, 1);
  const Solution solution = MustSolve(problem, {}, {.resume = checkpoints.data()});
  const PlainMatrix A = MatrixOf(problem.op, kSide * kSide);
  for (Index k = 0; k < 3; ++k) {
    EXPECT_TRUE(Proves(A, problem, ColumnOf(problem.rhs, k), ColumnOf(solution.x, k),
                       ColumnOf(solution.y, k), 1e-6));
  }
}

TEST(Archive, RefusesAnotherVersionWhoseChecksumIsRight) {
  // A state is its checksum, its version and its members.
  const auto state_of = [](std::uint64_t version) {
    std::vector<double> words = {0, std::bit_cast<double>(version), 1.5};
    words[0] = std::bit_cast<double>(Archive::Checksum(View(words).subspan(1)));
    return Real(words);
  };
  EXPECT_EQ(Archive(state_of(Archive::kVersion)).Pass(0.0), 1.5);
  EXPECT_FALSE(Archive(state_of(Archive::kVersion + 1)).ok());
}

}  // namespace
}  // namespace pursuit::testing
