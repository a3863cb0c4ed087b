// Each loss's value, derivatives, conjugate and proximal map must be those of one function.

#include <gtest/gtest.h>

#include "core/functions/loss_fit.h"
#include "core/kernels/arithmetic.h"

namespace pursuit::testing {
namespace {

class EveryLoss : public ::testing::TestWithParam<LossKind> {
 protected:
  static constexpr double kMu = 0.7;

  static LossFit MakeFit(bool intercept) {
    const LossEntry& entry = LossOf(GetParam());
    const double large = entry.data == LossEntry::Data::kLabels ? 1 : 40;
    return {entry.make(0.3), Of({0, 1, large, 1, 0, large}), Of({1, 2, 0.5, 0, 3, 1}), intercept,
            kMu};
  }

  static Vector Of(const std::vector<double>& values) { return Vector(View(values)); }

  const Vector r_ = Of({-0.2, 0.01, 2.5, 9, -1.5, -0.02});
};

TEST_P(EveryLoss, HasTheDerivativesOfItsValue) {
  const LossFit fit = MakeFit(false);
  Vector y(r_.size());
  Vector curvatures(r_.size());
  fit.Derivatives(r_, y, curvatures);
  constexpr double kStep = 1e-3;
  for (Index i = 0; i < r_.size(); ++i) {
    const auto at = [&](double move) {
      Vector r = r_;
      r[i] += move;
      return fit.Value(r);
    };
    EXPECT_NEAR(y[i], (at(kStep) - at(-kStep)) / (2 * kStep), 1e-4) << i;
    EXPECT_NEAR(curvatures[i], (at(kStep) - 2 * at(0) + at(-kStep)) / (kStep * kStep), 1e-4) << i;
  }
}

TEST_P(EveryLoss, MeetsItsConjugateAtItsProximalPoints) {
  for (const bool intercept : {false, true}) {
    const LossFit fit = MakeFit(intercept);
    for (const double t : {1e-2, 1.0, 1e3}) {
      Vector r(r_.size());
      Vector y(r_.size());
      fit.Prox(r_, t, r);
      Combine(1 / t, r_, -1 / t, r, y);
      Vector admitted = y;
      fit.Admit(admitted);
      EXPECT_LT(Distance(admitted, y), 1e-10) << t;
      EXPECT_NEAR(fit.Value(r) + fit.Conjugate(y, 1), Dot(r, y), 1e-10) << t << intercept;
    }
  }
}

TEST_P(EveryLoss, HasTheDerivativeOfItsProximalMap) {
  const LossFit fit = MakeFit(true);
  constexpr double kStep = 1e-6;
  const ProxJacobian jacobian = fit.Linearize(r_, 0.5);
  Vector base(r_.size());
  fit.Prox(r_, 0.5, base);
  for (Position j = 0; j < r_.size(); ++j) {
    Vector column = r_;
    column[j] += kStep;
    fit.Prox(column, 0.5, column);
    Combine(1 / kStep, column, -1 / kStep, base, column);
    column[j] -= jacobian.diagonal[j];
    for (const ProxJacobian::RankOne& term : jacobian.terms) {
      Vector v(r_.size());
      for (std::size_t k = 0; k < term.values.size(); ++k) v[term.positions[k]] = term.values[k];
      AddScaled(-term.sign * v[j], v, column);
    }
    EXPECT_LT(Norm2(column), 1e-5) << j;
  }
}

TEST_P(EveryLoss, GivesNoBoundToADualThatAnInterceptOrAZeroWeightForbids) {
  Vector y(r_.size());
  MakeFit(false).Subgradient(r_, y);
  EXPECT_TRUE(MakeFit(false).Admits(y));
  EXPECT_EQ(MakeFit(true).DualGauge(y), HUGE_VAL);
  y[3] = 1e-30;
  EXPECT_EQ(MakeFit(false).DualGauge(y), HUGE_VAL);
}

TEST_P(EveryLoss, StaysFiniteFarOut) {
  for (const double far : {-1e60, 1e60}) {
    const Vector r(r_.size(), far);
    Vector y(r.size());
    Vector curvatures(r.size());
    MakeFit(false).Derivatives(r, y, curvatures);
    EXPECT_TRUE(std::isfinite(MakeFit(false).Value(r) + Norm2(y) + Norm2(curvatures))) << far;
  }
}

INSTANTIATE_TEST_SUITE_P(Losses, EveryLoss,
                         ::testing::Values(LossKind::kLogistic, LossKind::kPoisson,
                                           LossKind::kCounts, LossKind::kHuber,
                                           LossKind::kQuantile));

}  // namespace
}  // namespace pursuit::testing
