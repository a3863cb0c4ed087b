#include <cmath>

#include "tests/core/support.h"

namespace pursuit::testing {
namespace {

using enum ModelKind;
using enum TransformKind;

TEST(MessagePassing, SavesProductsOnRandomOperators) {
  constexpr Index kLength = 1024;
  for (const auto& [kind, nonneg] : {std::pair{kWht, false}, {kDct, true}, {kDft, false}}) {
    Random random(2);
    Problem problem{.op = TransformSpec{.kind = kind, .n = kLength, .seed = 3, .m = 300}};
    problem.prior.nonneg = nonneg;
    const PlainMatrix A = MatrixOf(problem.op, kLength);
    Values b = A.Apply(random.Spikes(kLength, 30, kind == kDft, nonneg));
    const Values noise = random.Gaussian(300, kind == kDft);
    for (Index i = 0; i < 300; ++i) b[i] += 1e-3 * noise[i];
    problem.rhs = ToArray(b);
    for (const ModelSpec& model : {Model(kBpdn, 1e-3 * Length(noise)), Model(kLasso, 1e-3)}) {
      problem.model = model;
      const Solution solution = MustSolve(problem);
      EXPECT_TRUE(IsProved(A, problem, solution));
      EXPECT_LT(solution.stats.products,
                0.8 * MustSolve(problem, {.algorithm = "restarted"}).stats.products);
    }
  }
}

TEST(MessagePassing, GivesWayOnAnOperatorThatIsNotRandom) {
  TransformSpec lowest{.kind = kDct, .n = 256};
  for (Index row = 0; row < 100; ++row) lowest.rows.push_back(row);
  const PlainMatrix A = MatrixOf(lowest, 256);
  Values x(256);
  for (Index j = 40; j < 60; ++j) x[j] = std::sin(j);
  const Problem problem{lowest, {}, Model(kLasso, 1e-2), ToArray(A.Apply(x))};
  EXPECT_TRUE(IsProved(A, problem, MustSolve(problem)));
}

TEST(MessagePassing, ReturnsAnIterateWhereverItIsStopped) {
  Problem problem{.op = TransformSpec{.n = 512, .seed = 1, .m = 200}};
  const Values signal = Random(1).Spikes(512, 15);
  problem.rhs = *Apply(problem.op, ToArray(signal), false);
  for (Index limit = 1; limit <= 30; ++limit) {
    const Solution solution = MustSolve(problem, {.max_iterations = limit});
    EXPECT_LT(RelativeError(ToValues(solution.x), signal), limit < 10 ? 0.9 : 0.05) << limit;
  }
}

}  // namespace
}  // namespace pursuit::testing
