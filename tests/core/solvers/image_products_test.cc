// Ceilings on the products that a proof takes, for a small picture under each kind of operator.

#include <cmath>
#include <numbers>

#include "tests/core/sample_problems.h"

namespace pursuit::testing {
namespace {

constexpr Index kSide = 64;
// NOLINTNEXTLINE(bugprone-throwing-static-initialization)
const Shape kShape = {kSide, kSide};

// Of entry i, in rows of this width.
double RowOf(Index i, Index width = kSide) {
  const Index row = i / width;
  return static_cast<double>(row);
}

// A disc with a brighter one in it, and `texture` times noise on both.
Array Discs(double texture = 0) {
  Values pixels = Random(1).Gaussian(kSide * kSide);
  for (Index i = 0; i < kSide * kSide; ++i) {
    const auto within = [&](double row, double column, double radius) {
      return std::hypot(RowOf(i) - row, i % kSide - column) < radius ? 1.0 : 0.0;
    };
    pixels[i] = texture * pixels[i] + within(32, 32, 28) + within(25, 38, 9);
  }
  return ToArray(pixels, kShape);
}

Array Measured(const OperatorSpec& op, const Array& x, double noise) {
  return NoisyMeasurements(op, x, noise, 2);
}

Index ProductsFor(const Problem& problem) {
  const Solution solution = MustSolve(problem);
  EXPECT_EQ(solution.status, SolveStatus::kSolved);
  return solution.stats.products;
}

Problem Variation(const OperatorSpec& op, double mu, double noise, double texture = 0) {
  return {op,
          {.kind = PriorKind::kTv},
          Model(ModelKind::kLasso, mu),
          Measured(op, Discs(texture), noise)};
}

RadonSpec Views() {
  std::vector<double> degrees;
  for (int angle = 0; angle < 180; angle += 9) degrees.push_back(angle);
  return {Real(degrees), kShape, 92};
}

// Four coils, one on each side.
Array Coils() {
  Values maps;
  for (const Complex side : {Complex(1), Complex(-1), Complex(0, 1), Complex(0, -1)}) {
    for (Index i = 0; i < kSide * kSide; ++i)
      maps.push_back(0.3 * std::exp(side * Complex(RowOf(i) - 32, i % kSide - 32) / 32.0));
  }
  return ToArray(maps, {4, kSide, kSide});
}

TEST(ImageProducts, ABlurWithRealEdgesCostsLittleMoreThanAPeriodicOne) {
  const auto products = [](Boundary boundary) {
    const BlurSpec blur{Real(std::vector<double>(25, 0.04), {5, 5}), boundary};
    return ProductsFor(Variation(blur, 1e-3, 0.01, 0.1));
  };
  EXPECT_LE(products(Boundary::kPeriodic), 200);
  EXPECT_LE(products(Boundary::kReflect), 200);
  EXPECT_LE(products(Boundary::kReplicate), 450);
}

TEST(ImageProducts, TomographyTakesAFewHundred) {
  Problem problem = Variation(Views(), 0.5, 0.1);
  EXPECT_LE(ProductsFor(problem), 400);
  problem.prior.nonneg = true;
  EXPECT_LE(ProductsFor(problem), 400);
}

TEST(ImageProducts, ASparseMatrixThatIsTooLargeToFactorTakesAsFew) {
  SparseSpec views{.rows = 60 * 92, .columns = kSide * kSide, .row_starts = {0}};
  std::vector<double> weights;
  for (Index ray = 0; ray < views.rows; ++ray) {
    const Complex normal = std::polar(1.0, RowOf(ray, 92) * std::numbers::pi / 60);
    for (Index i = 0; i < views.columns; ++i) {
      const double place = normal.real() * (i % kSide - 31.5) + normal.imag() * (RowOf(i) - 31.5);
      const double weight = 1 - std::abs(place + 45.5 - ray % 92);
      if (weight <= 0) continue;
      views.column_indices.push_back(i);
      weights.push_back(weight);
    }
    views.row_starts.push_back(std::ssize(weights));
  }
  views.values = Real(weights);
  const Problem problem{views,
                        {.kind = PriorKind::kTv, .shape = kShape},
                        Model(ModelKind::kLasso, 0.5),
                        Measured(views, ToArray(ToValues(Discs())), 0.1)};
  EXPECT_LE(ProductsFor(problem), 500);
}

TEST(ImageProducts, CoilsOnAndOffTheGridTakeAFewHundred) {
  std::vector<double> lines(kSide);
  for (Index k = 0; k < kSide; ++k) lines[k] = k % 3 == 0 || std::abs(k - 32) < 5 ? 1 : 0;
  const FourierSpec cartesian{Real(lines, {kSide, 1}), {}, Coils()};
  EXPECT_LE(ProductsFor(Variation(cartesian, 0.01, 0.01, 0.1)), 200);

  std::vector<double> points;
  for (Index i = 0; i < 12 * kSide; ++i) {
    const Complex k =
        (i % kSide - 32.0) / kSide * std::polar(1.0, RowOf(i) * std::numbers::pi / 12);
    points.insert(points.end(), {k.real(), k.imag()});
  }
  const NufftSpec radial{Real(points, {12 * kSide, 2}), kShape, Coils()};
  EXPECT_LE(ProductsFor(Variation(radial, 0.01, 0.01, 0.1)), 400);
}

TEST(ImageProducts, APictureThatIsNotTrulySparseIsProvedFromHadamardRows) {
  const TransformSpec rows{TransformKind::kWht, kSide * kSide, 1, kSide * kSide / 4};
  const Array b = Measured(rows, ToArray(ToValues(Discs(0.05))), 0);
  EXPECT_LE(ProductsFor({rows, {.kind = PriorKind::kDb4, .shape = kShape}, {}, b}), 12000);
}

}  // namespace
}  // namespace pursuit::testing
