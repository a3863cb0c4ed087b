// Every operator, prior and model on small random images, judged from the definitions.

#include <cmath>
#include <cstdlib>
#include <string>

#include "tests/core/image_judge.h"

namespace pursuit::testing {
namespace {

struct Case {
  Problem problem;
  PlainMatrix A;
  PlainMatrix K;
  Values b;
  std::string name;
};

Array RandomMask(Random& random, const Shape& shape) {
  std::vector<double> mask(shape[0] * shape[1]);
  for (double& seen : mask) seen = random.Below(3) == 0 ? 0 : random.Uniform(-1, 1);
  mask[random.Below(std::ssize(mask))] = 1;
  return Real(mask, shape);
}

void DrawOperator(Random& random, const Shape& shape, bool is_complex, Case& drawn) {
  const Index rows = shape[0], cols = shape[1], n = rows * cols;
  OperatorSpec& op = drawn.problem.op;
  const Index kind = random.Below(8);
  if (kind <= 1) {
    const Shape taps = {1 + random.Below(3), 1 + random.Below(4)};
    Values kernel = random.Gaussian(taps[0] * taps[1], is_complex && random.Below(2) == 0);
    kernel[taps[0] / 2 * taps[1] + taps[1] / 2] += 4;
    const BlurSpec blur{ToArray(kernel, taps), static_cast<Boundary>(kind * (1 + random.Below(3)))};
    op = blur;
    drawn.A = BlurMatrix(blur, rows, cols);
  } else if (kind == 2) {
    op = MaskSpec{RandomMask(random, shape)};
    drawn.A = MaskMatrix(std::get<MaskSpec>(op).mask);
  } else if (kind == 3) {
    op = FourierSpec{RandomMask(random, shape)};
    drawn.A = FourierMatrix(std::get<FourierSpec>(op).mask, rows, cols);
  } else if (kind <= 5) {
    drawn.A = random.GaussianMatrix(n / 2 + 1 + random.Below(n), n, is_complex && kind == 4);
    op = kind == 4 ? OperatorSpec(drawn.A.Dense()) : OperatorSpec(drawn.A.Sparse());
  } else {
    const TransformKind transform = is_complex ? TransformKind::kDft : TransformKind::kDct;
    op = kind == 6 ? TransformSpec{.kind = transform, .n = n, .seed = 5, .m = n / 2 + 1}
                   : TransformSpec{.kind = transform, .n = n, .rows = {n / 2, 1, n - 1, 1}};
    drawn.A = MatrixOf(op, n);
  }
  drawn.name += "operator " + std::to_string(kind);
}

void DrawPrior(Random& random, const Shape& shape, Case& drawn) {
  using enum PriorKind;
  constexpr PriorKind kKinds[] = {
      kTv, kTv, kTv, kHaar, kDb4, kDct, kFrameAnalysis, kFrameSynthesis};
  PriorSpec& prior = drawn.problem.prior;
  prior = {.kind = kKinds[random.Below(8)], .shape = shape, .nonneg = random.Below(3) == 0};
  if (prior.kind != kTv && prior.kind != kDct) prior.levels = 1 + static_cast<int>(random.Below(2));
  drawn.K = PriorMatrix(prior, shape[0], shape[1]);
  Index count = prior.kind == kTv ? drawn.K.cols : drawn.K.rows;
  if (random.Below(8) == 0) {
    for (Index i = 0; i < count; ++i) prior.groups.push_back(i / 3);
    count = prior.groups.back() + 1;
  }
  if (random.Below(3) == 0) {
    std::vector<double> weights(count);
    for (double& weight : weights) weight = random.Uniform(0.3, 3);
    prior.weights = Real(weights);
  }
  drawn.name += ", prior " + std::to_string(static_cast<int>(prior.kind)) +
                (prior.nonneg ? ", nonneg" : "") + (prior.groups.empty() ? "" : ", groups");
}

Case Draw(unsigned seed) {
  Random random(seed);
  const std::vector<Shape> shapes = {{1, 19}, {12, 1}, {4, 4}, {5, 7}, {6, 3}, {2, 9}};
  const Shape& shape = shapes[random.Below(std::ssize(shapes))];
  const bool is_complex = random.Below(3) == 0;
  Case drawn;
  DrawOperator(random, shape, is_complex, drawn);
  DrawPrior(random, shape, drawn);

  // Steps, in units far from 1.
  const bool nonneg = drawn.problem.prior.nonneg;
  const double unit = std::pow(10.0, random.Uniform(-8, 8));
  Values x = random.Gaussian(drawn.A.cols, is_complex && !nonneg);
  for (Index i = 0; i < drawn.A.cols; ++i) {
    x[i] = i > 0 && random.Below(4) > 0 ? x[i - 1] : nonneg ? std::max(0.0, x[i].real()) : x[i];
  }
  x[0] += 1;
  for (Complex& value : x) value *= unit;
  const auto model = static_cast<ModelKind>(random.Below(6));
  drawn.b = drawn.A.Apply(x);
  const double size = Length(drawn.b);
  const double parameters[] = {0,
                               size * random.Uniform(0.01, 0.5),
                               unit * random.Uniform(0.01, 0.5),
                               random.Uniform(0.1, 1),
                               size * random.Uniform(0.05, 1),
                               Length(drawn.K.Apply(x)) * random.Uniform(0.2, 1)};
  drawn.problem.model = Model(model, parameters[static_cast<int>(model)]);
  const OperatorSpec& op = drawn.problem.op;
  const bool is_image = std::holds_alternative<BlurSpec>(op) ||
                        std::holds_alternative<MaskSpec>(op) ||
                        std::holds_alternative<FourierSpec>(op);
  drawn.problem.rhs = ToArray(drawn.b, is_image ? shape : Shape{});
  drawn.name +=
      ", model " + std::to_string(static_cast<int>(model)) + ", seed " + std::to_string(seed);
  return drawn;
}

// PURSUIT_IMAGE_CASES asks for a longer run.
unsigned Cases(unsigned usual) {
  const char* wanted = std::getenv("PURSUIT_IMAGE_CASES");
  return wanted == nullptr ? usual : std::stoul(wanted);
}

void ExpectProved(const Case& drawn, const Options& options) {
  const Solution solution = MustSolve(drawn.problem, options);
  EXPECT_TRUE(IsProvedWithField(drawn.A, drawn.K, drawn.problem, drawn.b, solution))
      << drawn.name << ", " << solution.algorithm;
}

TEST(ImageProofs, AutoProvesEveryCombination) {
  for (unsigned seed = 0; seed < Cases(400); ++seed) ExpectProved(Draw(seed), {});
}

TEST(ImageProofs, APenaltyThatRanAwayStartsAgain) {
  for (const unsigned seed : {275, 1882}) {
    const Case drawn = Draw(seed);
    ExpectProved(drawn, {});
    const Solution part = MustSolve(drawn.problem, {.max_iterations = 15});
    EXPECT_EQ(MustSolve(drawn.problem, {}, {.resume = &part}).status, SolveStatus::kSolved);
  }
}

TEST(ImageProofs, SalsaAndCsalsaProveTheirModels) {
  for (unsigned seed = 0; seed < Cases(200); ++seed) {
    const Case drawn = Draw(seed);
    const ModelKind model = drawn.problem.model.kind;
    if (model > ModelKind::kLasso || !drawn.problem.prior.groups.empty()) continue;
    ExpectProved(drawn,
                 {.algorithm = model == ModelKind::kLasso ? "salsa" : "csalsa", .tolerance = 1e-3});
  }
}

TEST(ImageProofs, AnEarlyLowerBoundIsNeverAboveTheOptimum) {
  for (unsigned seed = 0; seed < Cases(150); ++seed) {
    const Case drawn = Draw(seed);
    // Under a constraint, the best objective is for an x that may break it a little.
    if (!drawn.problem.model.mu && !drawn.problem.model.nu) continue;
    const double best = MustSolve(drawn.problem).stats.objective;
    for (const Index iterations : {0, 1, 3, 20}) {
      const Solution early = MustSolve(drawn.problem, {.max_iterations = iterations});
      EXPECT_LE(early.stats.lower_bound, best * (1 + 1e-9)) << drawn.name;
    }
  }
}

TEST(ImageProofs, ResumingAProvedSolutionTakesNoMoreSteps) {
  for (unsigned seed = 0; seed < Cases(100); ++seed) {
    const Case drawn = Draw(seed);
    const Solution first = MustSolve(drawn.problem, {.tolerance = 5e-4});
    const Solution again = MustSolve(drawn.problem, {.tolerance = 1e-3}, {.resume = &first});
    EXPECT_EQ(again.stats.iteration, first.stats.iteration) << drawn.name;
    EXPECT_TRUE(IsProvedWithField(drawn.A, drawn.K, drawn.problem, drawn.b, again)) << drawn.name;
  }
}

TEST(ImageProofs, AnInterruptedSolveGoesOnToItsProof) {
  for (unsigned seed = 0; seed < Cases(100); ++seed) {
    const Case drawn = Draw(seed);
    const Solution part = MustSolve(drawn.problem, {.max_iterations = 15});
    const Solution whole = MustSolve(drawn.problem, {.tolerance = 1e-3}, {.resume = &part});
    EXPECT_TRUE(IsProvedWithField(drawn.A, drawn.K, drawn.problem, drawn.b, whole)) << drawn.name;
  }
}

}  // namespace
}  // namespace pursuit::testing
