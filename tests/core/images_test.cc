#include <gmock/gmock.h>

#include <cmath>
#include <limits>
#include <numeric>

#include "hwy/targets.h"
#include "tests/core/image_judge.h"

namespace pursuit::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

Array Ones(const Shape& shape) { return Real(std::vector<double>(shape[0] * shape[1], 1), shape); }

// Two nested rectangles, times `colours` channels of different brightness, with noise.
Array Rectangles(Index rows, Index cols, double noise, Index colours = 1) {
  const Values draws = Random(1).Gaussian(rows * cols * colours);
  std::vector<double> pixels(draws.size());
  for (Index i = 0; i < std::ssize(pixels); ++i) {
    const Index r = i / colours / cols, c = i / colours % cols;
    const int level = (r > rows / 4 && c > cols / 5) + (r > rows / 2 && c > cols / 2);
    pixels[i] = static_cast<double>(level * (1 + i % colours)) + noise * draws[i].real();
  }
  return Real(pixels, colours > 1 ? Shape{rows, cols, colours} : Shape{rows, cols});
}

Problem Denoising(const Array& image, const ModelSpec& model, PriorKind kind = PriorKind::kTv) {
  return {MaskSpec{Ones({image.shape[0], image.shape[1]})}, {.kind = kind}, model, image};
}

std::string Refusal(const Problem& problem, const Options& options = {}) {
  return std::string(Validate(problem, options, {}).message());
}

void ExpectSameOperator(const OperatorSpec& op, const PlainMatrix& A, const Shape& shape) {
  const Values v = Random(2).Gaussian(A.cols, true);
  for (const bool adjoint : {false, true}) {
    const absl::StatusOr<Array> product = Apply(op, ToArray(v, shape), adjoint);
    ASSERT_TRUE(product.ok()) << product.status();
    EXPECT_EQ(product->shape, shape);
    EXPECT_LT(RelativeError(ToValues(*product), adjoint ? A.Adjoint(v) : A.Apply(v)), 1e-13);
  }
}

TEST(ImageOperators, MatchTheirDefinitionsOnAwkwardShapes) {
  Random random(3);
  for (const Shape& shape : {Shape{1, 1}, {1, 9}, {8, 1}, {2, 2}, {5, 6}, {19, 3}, {4, 17}}) {
    for (const Shape& taps : {Shape{1, 1}, {2, 3}, {3, 4}, {7, 11}}) {
      for (int variant = 0; variant < 8; ++variant) {
        const BlurSpec blur{ToArray(random.Gaussian(taps[0] * taps[1], variant >= 4), taps),
                            static_cast<Boundary>(variant % 4)};
        ExpectSameOperator(blur, BlurMatrix(blur, shape[0], shape[1]), shape);
      }
    }
    std::vector<double> seen(shape[0] * shape[1], 1);
    for (std::size_t i = 1; i < seen.size(); i += 3) seen[i] = 0;
    const Array mask = Real(seen, shape);
    ExpectSameOperator(MaskSpec{mask}, MaskMatrix(mask), shape);
    ExpectSameOperator(FourierSpec{mask}, FourierMatrix(mask, shape[0], shape[1]), shape);
  }
}

TEST(Images, AStepLosesWhatTheTheoryOfTheTautStringSays) {
  // Each side of a step moves towards the other by μ over its length.
  const Problem problem = Denoising(Real({0, 0, 0, 0, 5, 5}, {1, 6}), Model(ModelKind::kLasso, 2));
  const Solution solution = MustSolve(problem, {.tolerance = 1e-10});
  EXPECT_LT(RelativeError(ToValues(solution.x), {0.5, 0.5, 0.5, 0.5, 4, 4}), 1e-5);
  EXPECT_THAT(solution.field.shape, ElementsAre(2, 1, 6));
}

TEST(Images, AConstantAnswerIsProvedWithNoVariation) {
  const Array image = Rectangles(9, 7, 0.1);
  for (const Problem& problem : {Denoising(image, Model(ModelKind::kBpdn, 50)),
                                 Denoising(image, Model(ModelKind::kBpL1, 50)),
                                 Denoising(Ones({9, 7}), Model(ModelKind::kBp)),
                                 Denoising(Ones({9, 7}), Model(ModelKind::kLasso, 1)),
                                 Denoising(Ones({1, 1}), Model(ModelKind::kL1L1, 1))}) {
    const Solution solution = MustSolve(problem, {.max_iterations = 2000});
    EXPECT_EQ(solution.status, SolveStatus::kSolved);
    EXPECT_EQ(solution.stats.objective, 0);
  }
}

TEST(Images, DeblurringIsProvedInAFewHundredIterationsOnEveryInstructionSet) {
  const BlurSpec blur{Ones({5, 5})};
  const Array b = *Apply(blur, Rectangles(45, 52, 0.01), false);
  const Problem problem{blur, {.kind = PriorKind::kTv}, Model(ModelKind::kBpdn, 3), b};
  const double objective = MustSolve(problem).stats.objective;
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    const Solution solution = MustSolve(problem, {.max_iterations = 600});
    EXPECT_EQ(solution.status, SolveStatus::kSolved) << hwy::TargetName(target);
    EXPECT_NEAR(solution.stats.objective / objective, 1, 1e-3);
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(Images, ThreadsDoNotChangeTheAnswer) {
  const Array image = Rectangles(300, 500, 0.1);
  for (const PriorKind kind : {PriorKind::kTv, PriorKind::kDb4, PriorKind::kFrameAnalysis}) {
    const Problem problem{
        BlurSpec{Ones({3, 3})}, {.kind = kind}, Model(ModelKind::kBpdn, 30), image};
    EXPECT_EQ(ToValues(MustSolve(problem, {.max_iterations = 3, .threads = 1}).x),
              ToValues(MustSolve(problem, {.max_iterations = 3, .threads = 3}).x));
  }
}

TEST(Images, ColoursAreSolvedOneByOneOrJointly) {
  Problem problem = Denoising(Rectangles(8, 6, 0.1, 3), Model(ModelKind::kLasso, 0.2));
  const Solution each = MustSolve(problem);
  EXPECT_THAT(each.field.shape, ElementsAre(2, 8, 6, 3));
  Problem green = problem;
  const Values pixels = ToValues(problem.rhs);
  Values channel;
  for (std::size_t i = 1; i < pixels.size(); i += 3) channel.push_back(pixels[i]);
  green.rhs = ToArray(channel, {8, 6});
  EXPECT_EQ(each.outcomes[1].stats.objective, MustSolve(green).stats.objective);

  problem.prior.joint = true;
  const Solution joint = MustSolve(problem);
  ASSERT_EQ(joint.status, SolveStatus::kSolved);
  // With A = I, y is the divergence of the field in every colour, and a pixel's six values are in
  // the unit ball.
  const PlainMatrix D = PriorMatrix(problem.prior, 8, 6);
  std::vector<double> squares(48);
  for (Index colour = 0; colour < 3; ++colour) {
    Values p(96), y(48);
    for (Index i = 0; i < 96; ++i) p[i] = joint.field.values[3 * i + colour];
    for (Index i = 0; i < 48; ++i) y[i] = joint.y.values[3 * i + colour];
    for (Index i = 0; i < 96; ++i) squares[i % 48] += std::norm(p[i]);
    EXPECT_LT(RelativeError(D.Adjoint(p), y), 1e-9);
  }
  EXPECT_NEAR(std::ranges::max(squares), 1, 1e-2);
  EXPECT_LT(joint.stats.objective, each.stats.objective);
}

TEST(Images, NonnegServesAComplexBasis) {
  const Array all = Ones({1, 12});
  const PlainMatrix W = FourierMatrix(all, 1, 12);
  Random random(4);
  const PlainMatrix A = random.GaussianMatrix(7, 12);
  const Values b = A.Apply(random.Spikes(12, 5, false, true));
  const Problem problem{A.Dense(),
                        {.kind = PriorKind::kBasis, .nonneg = true, .basis = W.Dense().matrix},
                        Model(ModelKind::kBpdn, 0.05 * Length(b)),
                        ToArray(b)};
  EXPECT_TRUE(IsProvedWithField(A, W, problem, b, MustSolve(problem)));
}

TEST(Images, AnElasticNetOnWaveletsAgreesAcrossMethodsAndSigns) {
  // The answer is positive, so `nonneg` changes only the route to it.
  std::vector<double> pixels(48);
  for (int i = 0; i < 48; ++i) pixels[i] = 10 + i % 5;
  Problem problem{BlurSpec{Real({0.2, 0.6, 0.2})},
                  {.kind = PriorKind::kHaar, .ridge = 0.1},
                  Model(ModelKind::kLasso, 0.1),
                  Real(pixels, {6, 8})};
  const double objective = MustSolve(problem, {.algorithm = "restarted"}).stats.objective;
  for (const bool nonneg : {false, true}) {
    problem.prior.nonneg = nonneg;
    const Solution solution = MustSolve(problem);
    EXPECT_EQ(solution.status, SolveStatus::kSolved);
    EXPECT_NEAR(solution.stats.objective / objective, 1, 2e-6);
  }
}

TEST(Images, ANegativePixelMakesNonnegInfeasible) {
  for (const PriorKind kind : {PriorKind::kTv, PriorKind::kHaar, PriorKind::kFrameSynthesis}) {
    Problem problem = Denoising(Real({1, 2, -3, 4}, {2, 2}), Model(ModelKind::kBpdn, 1), kind);
    problem.prior.nonneg = true;
    const Solution solution = MustSolve(problem);
    EXPECT_EQ(solution.status, SolveStatus::kInfeasible);
    EXPECT_LT(RelativeError(ToValues(solution.y), {0, 0, -1, 0}), 1e-9);
  }
}

TEST(Images, NanIsIgnoredOnlyOffTheMask) {
  Problem problem{MaskSpec{Real({1, 0, 1}, {1, 3})},
                  {.kind = PriorKind::kTv},
                  Model(ModelKind::kBp),
                  Real({2, kNan, 5}, {1, 3})};
  EXPECT_NEAR(MustSolve(problem).stats.objective, 3, 1e-2);
  problem.rhs = Real({2, kNan, kNan}, {1, 3});
  EXPECT_THAT(Refusal(problem), HasSubstr("rhs[0, 2] is NaN"));
}

TEST(Images, TheNoiseEstimateIgnoresEdgesAndMissingPixels) {
  Problem problem =
      Denoising(Rectangles(90, 80, 0.05), {.kind = ModelKind::kBpdn, .estimate_sigma = true});
  for (const Index hidden_in_ten : {0, 2, 6}) {
    Random random(5);
    std::vector<double> seen(7200);
    for (double& pixel : seen) pixel = random.Below(10) >= hidden_in_ten ? 1 : 0;
    problem.op = MaskSpec{Real(seen, {90, 80})};
    const double delta = MustSolve(problem, {.max_iterations = 0}).outcomes[0].parameter;
    EXPECT_NEAR(delta / std::sqrt(std::reduce(seen.begin(), seen.end())), 0.05, 0.01);
  }
}

TEST(Images, PreviewsAreSmallPicturesOfX) {
  std::vector<Preview> previews;
  const Context context{.on_preview = [&](const Preview& one) { previews.push_back(one); },
                        .preview_seconds = 0};
  MustSolve(Denoising(Rectangles(130, 260, 0.1), Model(ModelKind::kLasso, 0.1)),
            {.tolerance = 1e-9, .max_iterations = 50}, context);
  ASSERT_FALSE(previews.empty());
  const Preview& last = previews.back();
  EXPECT_EQ(last.rows, 44);
  EXPECT_EQ(last.columns, 87);
  ASSERT_EQ(last.pixels.size(), 44 * 87);
  EXPECT_NEAR(last.low, 0, 0.2);
  EXPECT_NEAR(last.high, 2, 0.2);
  EXPECT_LT(last.pixels.front(), 30);
  EXPECT_GT(last.pixels.back(), 225);
}

TEST(Images, WhatIsNotServedIsRefusedByName) {
  const Problem good = Denoising(Rectangles(2, 3, 0), Model(ModelKind::kBpdn, 1));
  const auto with = [&](auto change) {
    Problem problem = good;
    change(problem);
    return Refusal(problem);
  };
  EXPECT_EQ(Refusal(good), "");
  EXPECT_THAT(Refusal(good, {.algorithm = "dadm"}), HasSubstr("use auto, primal-dual, csalsa"));
  EXPECT_THAT(Refusal(good, {.debias = true}), HasSubstr("options.debias"));
  EXPECT_THAT(with([](Problem& p) { p.prior.ridge = 1; }), HasSubstr("prior.ridge"));
  EXPECT_THAT(with([](Problem& p) { p.prior.levels = 2; }), HasSubstr("prior.levels"));
  EXPECT_THAT(with([](Problem& p) { p.prior = {.kind = PriorKind::kHaar, .levels = 31}; }),
              HasSubstr("from 1 to 30"));
  EXPECT_THAT(with([](Problem& p) { p.prior.shape = {3, 2}; }), HasSubstr("prior.shape"));
  EXPECT_THAT(with([](Problem& p) { p.prior.axes = {2}; }), HasSubstr("prior.axes has 2"));
  EXPECT_THAT(with([](Problem& p) { p.prior.plus = {{.weight = -1}}; }),
              HasSubstr("prior.plus[0].weight"));
  EXPECT_THAT(with([](Problem& p) {
                p.prior.lower = Real({1, 2});
              }),
              HasSubstr("prior.lower has 2"));
  EXPECT_THAT(with([](Problem& p) {
                p.prior.nonneg = true;
                p.prior.upper = Real({-1});
              }),
              HasSubstr("prior.upper is -1"));
  EXPECT_THAT(
      with([](Problem& p) { p.model = {.kind = ModelKind::kBpdn, .estimate_sigma = true}; }),
      HasSubstr("more neighbouring pixels"));
  EXPECT_THAT(with([](Problem& p) {
                p.op = MaskSpec{Real({0, 0, 0, 0, 0, 0}, {2, 3})};
              }),
              HasSubstr("zero everywhere"));
  EXPECT_THAT(with([](Problem& p) {
                p.op = FourierSpec{Ones({3, 2})};
              }),
              HasSubstr("rhs has shape"));
  EXPECT_THAT(with([](Problem& p) {
                p.op = BlurSpec{Real({0, 0})};
              }),
              HasSubstr("operator.blur.kernel"));
}

}  // namespace
}  // namespace pursuit::testing
