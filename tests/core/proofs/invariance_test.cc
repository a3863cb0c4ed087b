// Changes to a problem that must leave its answer as it is.

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <string>

#include "tests/core/support.h"

namespace pursuit::testing {
namespace {

constexpr Index kRows = 14;
constexpr Index kColumns = 16;
constexpr double kTolerance = 1e-6;

using enum ModelKind;
// NOLINTNEXTLINE(bugprone-throwing-static-initialization)
const std::vector<ModelKind> kAllModels = {kBp, kBpdn, kLasso, kL1L1, kBpL1, kL1Ball};

struct NamedPrior {
  std::string name;
  PriorSpec prior;
  // A signal that costs nothing, if there is one.
  Values free;
};

std::vector<NamedPrior> Priors() {
  using enum PriorKind;
  std::vector<double> weights(kColumns, 1);
  weights[0] = 0;
  Values first(kColumns);
  first[0] = 1;
  std::vector<double> lower(kColumns, -HUGE_VAL);
  std::fill_n(lower.begin(), kColumns / 2, 0);
  const Values flat(kColumns, 1);
  return {{"l1", {}},
          {"nonneg", {.nonneg = true}},
          {"l1 with an intercept", {.weights = Real(weights)}, first},
          {"haar with a free mean", {.kind = kHaar, .weights = Real(weights)}, flat},
          {"tv", {.kind = kTv, .shape = {4, 4}}, flat},
          {"tv-aniso", {.kind = kTvAniso, .shape = {4, 4}, .nonneg = true}, flat},
          {"frame-analysis", {.kind = kFrameAnalysis, .levels = 1}},
          {"dct plus tv", {.kind = kDct, .plus = {{.kind = kTv, .weight = 0.5}}}},
          {"l1 with an intercept, within bounds",
           {.weights = Real(weights), .lower = Real(lower)},
           first}};
}

struct Case {
  Problem Pose() const {
    return {.op = A.Dense(), .prior = prior, .model = Model(model, parameter), .rhs = ToArray(b)};
  }

  PlainMatrix A;
  Values b;
  PriorSpec prior;
  Values free;
  ModelKind model;
  double parameter;
  // Takes the answer back to that of the problem before any change.
  std::function<void(Values&)> restore = [](Values&) {};
};

Case MakeCase(unsigned seed, const NamedPrior& prior, ModelKind model) {
  Random random(seed);
  const PlainMatrix A = random.GaussianMatrix(kRows, kColumns);
  Values x = random.Spikes(kColumns, 4, false, true);
  for (Complex& entry : x) entry += 0.3;
  Values b = A.Apply(x);
  for (Complex& entry : b) entry += random.Uniform(-0.002, 0.002) * (model == kBp ? 0 : 1);
  const double parameter = model == kL1Ball ? 1 : model == kL1L1 ? 0.7 : model == kBpL1 ? 0.5 : 0.1;
  return {A, b, prior.prior, prior.free, model, parameter};
}

// Changes a case, or returns false if the change does not apply to it.
using Change = std::function<bool(Case&)>;

using Names = std::vector<const char*>;

// For every prior, by each of the methods that takes the problem.
void ExpectSameAnswers(const std::vector<ModelKind>& models, const Change& first,
                       const Change& second,
                       const Names& methods = {"auto", "primal-dual", "newton", "homotopy", "dadm",
                                               "fista"}) {
  unsigned seed = 0;
  for (const NamedPrior& prior : Priors()) {
    for (const ModelKind model : models) {
      Case one = MakeCase(++seed, prior, model), other = one;
      if (!first(one) || !second(other)) continue;
      for (const char* algorithm : methods) {
        const Options options{.algorithm = algorithm, .tolerance = kTolerance};
        if (!Validate(one.Pose(), options, {}).ok()) continue;
        SCOPED_TRACE(prior.name + ", model " + std::to_string(static_cast<int>(model)) + ", " +
                     algorithm);
        const auto answer = [&](const Case& posed) {
          const Solution solution = MustSolve(posed.Pose(), options);
          EXPECT_EQ(solution.status, SolveStatus::kSolved)
              << "gap " << solution.stats.gap << ", violation " << solution.stats.violation;
          Values x = ToValues(solution.x);
          posed.restore(x);
          return x;
        };
        // A gap bounds the error of x only by about its square root.
        EXPECT_LE(RelativeError(answer(other), answer(one)), 5 * std::sqrt(kTolerance));
      }
    }
  }
}

bool Unchanged(Case& /*posed*/) { return true; }

void AppendRow(Case& posed, const Values& row, Complex measurement) {
  posed.A.entries.insert(posed.A.entries.end(), row.begin(), row.end());
  ++posed.A.rows;
  posed.b.push_back(measurement);
}

Change Offset(double height) {
  return [=](Case& posed) {
    if (posed.free.empty()) return false;
    const Values image = posed.A.Apply(posed.free);
    for (Index i = 0; i < kRows; ++i) posed.b[i] += height * image[i];
    posed.restore = [=, free = posed.free](Values& x) {
      for (Index j = 0; j < kColumns; ++j) x[j] -= height * free[j];
    };
    return true;
  };
}

// The smaller offset already lifts x clear of its bounds.
TEST(Answer, IsUnchangedByAFreeOffset) { ExpectSameAnswers(kAllModels, Offset(10), Offset(1e6)); }

// The outlier is in a short row, which no answer gains by fitting.
Change Outlier(double size) {
  return [=](Case& posed) {
    Values row = Random(1).Gaussian(kColumns);
    for (Complex& entry : row) entry *= 0.03;
    AppendRow(posed, row, size);
    if (posed.model == kBpL1) posed.parameter += size;
    return true;
  };
}

TEST(Answer, IsUnchangedByTheSizeOfAnOutlier) {
  ExpectSameAnswers({kL1L1, kBpL1}, Outlier(10), Outlier(1e8));
}

TEST(Answer, IsUnchangedByARowOfRounding) {
  ExpectSameAnswers(kAllModels, Unchanged, [](Case& posed) {
    Values row = Random(2).Gaussian(kColumns);
    for (Complex& entry : row) entry *= 1e-16;
    AppendRow(posed, row, 0);
    return true;
  });
}

// Twice a row counts as much as the row once, times √2 under squares and times 2 under moduli.
TEST(Answer, IsUnchangedByARepeatedRow) {
  const auto lengthen = [](Case& posed) {
    const double factor = posed.model == kL1L1 || posed.model == kBpL1 ? 2 : std::sqrt(2.0);
    for (Index j = 0; j < kColumns; ++j) posed.A(0, j) *= factor;
    posed.b[0] *= factor;
    return true;
  };
  ExpectSameAnswers(kAllModels, lengthen, [](Case& posed) {
    AppendRow(posed, {posed.A.entries.begin(), posed.A.entries.begin() + kColumns}, posed.b[0]);
    return true;
  });
}

Change Units(double of_A, double of_b) {
  return [=](Case& posed) {
    for (Complex& entry : posed.A.entries) entry *= of_A;
    for (Complex& entry : posed.b) entry *= of_b;
    posed.parameter *= posed.model == kLasso    ? of_A * of_b
                       : posed.model == kL1L1   ? of_A
                       : posed.model == kL1Ball ? of_b / of_A
                                                : of_b;
    posed.restore = [=](Values& x) {
      for (Complex& entry : x) entry *= of_A / of_b;
    };
    return true;
  };
}

TEST(Answer, IsUnchangedByTheUnitsOfTheData) {
  ExpectSameAnswers(kAllModels, Units(3e-11, 7e8), Units(5e12, 1e-9));
}

// A column in other units, with its weight in the same ones. `primal-dual` and `dadm` take one step
// for all columns, so they end at the iteration limit.
TEST(Answer, IsUnchangedByTheUnitsOfEachColumn) {
  const auto change = [](Case& posed) {
    if (posed.prior.kind != PriorKind::kL1) return false;
    Random random(3);
    std::vector<double> units(kColumns), weights(kColumns);
    for (Index j = 0; j < kColumns; ++j) {
      units[j] = std::pow(10.0, random.Uniform(-6, 6));
      weights[j] = units[j] * (posed.prior.weights.present() ? posed.prior.weights.values[j] : 1);
      for (Index i = 0; i < kRows; ++i) posed.A(i, j) *= units[j];
    }
    posed.prior.weights = Real(weights);
    posed.restore = [=](Values& x) {
      for (Index j = 0; j < kColumns; ++j) x[j] *= units[j];
    };
    return true;
  };
  ExpectSameAnswers(kAllModels, Unchanged, change, {"auto", "newton", "homotopy", "fista"});
}

}  // namespace
}  // namespace pursuit::testing
