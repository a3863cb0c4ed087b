// The first steps of the published methods, against their papers' formulas.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <valarray>

#include "tests/core/support.h"

namespace pursuit::testing {
namespace {

using Vec = std::valarray<double>;

constexpr Index kM = 24;
constexpr Index kN = 64;
constexpr double kMu = 0.02;
constexpr double kDelta = 0.05;
constexpr double kNu = 0.4;

double Dot(const Vec& u, const Vec& v) { return (u * v).sum(); }
double Norm(const Vec& v) { return std::sqrt(Dot(v, v)); }
double Norm1(const Vec& v) { return std::abs(v).sum(); }
double NormInf(const Vec& v) { return std::abs(v).max(); }

Vec OnCube(Vec v, double radius = 1) {
  for (double& entry : v) entry = std::clamp(entry, -radius, radius);
  return v;
}

Vec OnBall(const Vec& v, double radius) { return Norm(v) <= radius ? v : v * (radius / Norm(v)); }
Vec Shrink(const Vec& v, double threshold) { return v - OnCube(v, threshold); }
Vec ToVec(const Array& array) { return {array.values.data(), array.values.size()}; }

struct Mat {
  Vec operator()(const Vec& x) const {
    Vec y(rows.size());
    for (std::size_t i = 0; i < rows.size(); ++i) y[i] = Dot(rows[i], x);
    return y;
  }

  Vec T(const Vec& y) const {
    Vec x(rows[0].size());
    for (std::size_t i = 0; i < rows.size(); ++i) x += y[i] * rows[i];
    return x;
  }

  std::vector<Vec> rows;
};

// One iteration, which returns the x that the method reports.
using Step = std::function<Vec()>;

// Rows of the DCT, so that AA* = I, and noisy measurements of a sparse signal.
class Papers : public ::testing::Test {
 protected:
  Papers() {
    Random random(3);
    TransformSpec dct{.kind = TransformKind::kDct, .n = kN};
    for (Index i = 0; i < kM; ++i) {
      const Index k = dct.rows.emplace_back((37 * i + 5) % kN);
      Vec& row = A.rows.emplace_back(kN);
      for (Index j = 0; j < kN; ++j)
        row[j] =
            std::sqrt((k == 0 ? 1.0 : 2.0) / kN) * std::cos(std::numbers::pi * k * (j + 0.5) / kN);
    }
    op = dct;
    b = 7.0 * A(ToVec(ToArray(random.Spikes(kN, 5)))) + 0.01 * ToVec(ToArray(random.Gaussian(kM)));
  }

  void ExpectSteps(const char* algorithm, const ModelSpec& model, Index count, const Step& step) {
    const Problem problem{.op = op, .model = model, .rhs = Real({std::begin(b), std::end(b)})};
    Vec x;
    for (Index k = 1; k <= count; ++k) {
      x = step();
      const Solution solution =
          MustSolve(problem, {.algorithm = algorithm, .tolerance = 1e-14, .max_iterations = k});
      ASSERT_EQ(solution.stats.iteration, k);
      ASSERT_LE(Norm(ToVec(solution.x) - x), 1e-10 * Norm(b))
          << "model " << static_cast<int>(model.kind) << ", step " << k;
    }
    EXPECT_GT(Norm(x), 0);
  }

  OperatorSpec op;
  Mat A;
  Vec b;
};

// Yang and Zhang's (2.13), (2.16) and (2.17), which differ only in the map that gives r.
Step Padm(const Mat& A, const Vec& b, const std::function<Vec(const Vec&, double)>& residual) {
  const double tau = 0.8, gamma = 1.199, beta = 2 * kM / Norm1(b);
  return [=, x = Vec(A.rows[0].size()), y = Vec(kM)]() mutable {
    const Vec r = residual(y / beta - (A(x) - b), beta);
    const Vec g = A.T(A(x) + r - b - y / beta);
    x = Shrink(x - tau * g, tau / beta);
    y -= gamma * beta * (A(x) + r - b);
    return x;
  };
}

Vec NoResidual(const Vec& v, double /*beta*/) { return Vec(v.size()); }

// Their (2.26), (2.28) and (2.30), which differ only in the map that gives y. The answer is the
// sparse x + β(A*y − z), with y from before the step.
Step Dadm(const Mat& A, const Vec& b, const std::function<Vec(const Vec&, double)>& dual) {
  const double gamma = 1.618, beta = Norm1(b) / kM;
  return [=, x = Vec(A.rows[0].size()), y = Vec(kM)]() mutable {
    const Vec z = OnCube(A.T(y) + x / beta);
    Vec answer = x + beta * (A.T(y) - z);
    y = dual(A(z) - (A(x) - b) / beta, beta);
    x -= gamma * beta * (z - A.T(y));
    return answer;
  };
}

Vec SameDual(const Vec& v, double /*beta*/) { return v; }

// Their l1l1 is basis pursuit in (νx, r), for [A νI]/√(1 + ν²) and νb/√(1 + ν²).
Step Augmented(const Mat& A, const Vec& b, decltype(Padm) method, decltype(SameDual) map) {
  const double root = std::sqrt(1 + kNu * kNu);
  Mat wide;
  for (Index i = 0; i < kM; ++i) {
    Vec& row = wide.rows.emplace_back(kN + kM);
    row[std::slice(0, kN, 1)] = A.rows[i] / root;
    row[kN + i] = kNu / root;
  }
  return [step = method(wide, kNu * b / root, map)]() -> Vec {
    const Vec both = step();
    return Vec(both[std::slice(0, kN, 1)]) / kNu;
  };
}

TEST_F(Papers, PadmTakesYangAndZhangsPrimalSteps) {
  ExpectSteps("padm", Model(ModelKind::kBp), 12, Padm(A, b, NoResidual));
  ExpectSteps("padm", Model(ModelKind::kBpdn, kDelta), 12,
              Padm(A, b, [](const Vec& v, double) { return OnBall(v, kDelta); }));
  ExpectSteps("padm", Model(ModelKind::kLasso, kMu), 12,
              Padm(A, b, [](const Vec& v, double beta) -> Vec {
                return kMu * beta / (1 + kMu * beta) * v;
              }));
  ExpectSteps("padm", Model(ModelKind::kL1L1, kNu), 12, Augmented(A, b, Padm, NoResidual));
}

TEST_F(Papers, DadmTakesYangAndZhangsDualSteps) {
  ExpectSteps("dadm", Model(ModelKind::kBp), 12, Dadm(A, b, SameDual));
  ExpectSteps(
      "dadm", Model(ModelKind::kBpdn, kDelta), 12,
      Dadm(A, b, [](const Vec& v, double beta) -> Vec { return v - OnBall(v, kDelta / beta); }));
  ExpectSteps("dadm", Model(ModelKind::kLasso, kMu), 12,
              Dadm(A, b, [](const Vec& v, double beta) -> Vec { return beta / (kMu + beta) * v; }));
  ExpectSteps("dadm", Model(ModelKind::kL1L1, kNu), 12, Augmented(A, b, Dadm, SameDual));
}

// Their (2.33) and (2.34).
TEST_F(Papers, DadmDescendsInYWhereRowsAreNotOrthogonal) {
  Random random(4);
  std::vector<double> entries;
  for (Vec& row : A.rows) {
    row += 0.05 * ToVec(ToArray(random.Gaussian(kN)));
    row /= Norm(row);
    entries.insert(entries.end(), std::begin(row), std::end(row));
  }
  op = DenseSpec{Real(entries, {kM, kN})};
  const double gamma = 1.618, beta = Norm1(b) / kM;
  Vec x(kN), y(kM);
  ExpectSteps("dadm", Model(ModelKind::kLasso, kMu), 12, [&] {
    const Vec z = OnCube(A.T(y) + x / beta);
    Vec answer = x + beta * (A.T(y) - z);
    const Vec g = kMu * y + A(x) - b + beta * A(A.T(y) - z);
    y -= Dot(g, g) / Dot(g, kMu * g + beta * A(A.T(g))) * g;
    x -= gamma * beta * (z - A.T(y));
    return answer;
  });
}

// Yang, Ganesh, Zhou, Sastry and Ma's (54) to (56), with the same sparse answer as dadm's.
TEST_F(Papers, DalmTakesTheReviewsSteps) {
  const double beta = Norm1(b) / kM;
  Vec x(kN), y(kM);
  ExpectSteps("dalm", Model(ModelKind::kBp), 12, [&] {
    const Vec z = OnCube(A.T(y) + x / beta);
    Vec answer = x + beta * (A.T(y) - z);
    y = A(z) - (A(x) - b) / beta;
    x -= beta * (z - A.T(y));
    return answer;
  });
}

// Chen, Shen, Suter and Xu's Algorithm 3, through two rises of α. β rises with it, where the paper
// misprints a fall, and βv stays as it is.
TEST_F(Papers, ProximityTakesTheStepsOfAlgorithm3) {
  for (const double epsilon : {0.0, kDelta}) {
    const double ratio = 0.999, tau = 4;
    double alpha = 20.0 * kM / kN / NormInf(A.T(b));
    // The paper's v⁻¹ = v⁰ − (Au⁰ − w⁰), with w⁰ the nearest point to Au⁰ = 0 that fits b.
    Vec u(kN), v(kM), earlier = b - OnBall(b, epsilon);
    Index k = 0;
    const ModelSpec model = epsilon > 0 ? Model(ModelKind::kBpdn, epsilon) : Model(ModelKind::kBp);
    ExpectSteps("proximity", model, 45, [&] {
      u = Shrink(u - ratio * A.T(2.0 * v - earlier), 1 / alpha);
      earlier = v;
      v += A(u) - b;
      v -= OnBall(v, epsilon);
      if (++k % 20 == 0) {
        alpha *= tau;
        v /= tau;
        earlier /= tau;
      }
      return u;
    });
  }
}

// The review's Algorithm 4, with (47) for L. It leaves L₀, η, λ₁ and β open. Two things are added
// to it: momentum that points uphill is dropped, and λ falls only once x roughly suits it.
TEST_F(Papers, FistaTakesTheStepsOfAlgorithm4) {
  const double first_L = 1.0 * kM / kN, eta = 1.5, beta = 0.7;
  const auto f = [&](const Vec& x) { return Dot(A(x) - b, A(x) - b) / 2; };
  for (const double mu : {kMu, 0.55 * NormInf(A.T(b))}) {
    double L = first_L, lambda = std::max(mu, NormInf(A.T(b)) / 2), t = 1, earlier_t = 1;
    Vec x(kN), earlier(kN);
    ExpectSteps("fista", Model(ModelKind::kLasso, mu), mu == kMu ? 30 : 6, [&] {
      const Vec y = x + (earlier_t - 1) / t * (x - earlier);
      const Vec gradient = A.T(A(y) - b);
      earlier = x;
      for (;; L *= eta) {
        x = Shrink(y - gradient / L, lambda / L);
        if (f(x) <= f(y) + Dot(x - y, gradient) + L / 2 * Dot(x - y, x - y)) break;
      }
      earlier_t = Dot(y - x, x - earlier) > 0 ? 1 : t;
      t = (1 + std::sqrt(4 * earlier_t * earlier_t + 1)) / 2;
      const Vec move = Shrink(x - A.T(A(x) - b) / first_L, lambda / first_L) - x;
      if (NormInf(move) <= 0.2 * lambda / first_L) lambda = std::max(beta * lambda, mu);
      return x;
    });
  }
}

// Afonso, Bioucas-Dias and Figueiredo's Algorithm ADMM with G = I, whose sparse v is the answer. It
// starts from A*b, with a penalty of one over that vector's mean size, which holds for 20 steps.
TEST_F(Papers, SalsaTakesTheStepsOfAdmm) {
  Vec v = A.T(b), d(kN);
  const double penalty = kN / Norm1(v);
  ExpectSteps("salsa", Model(ModelKind::kLasso, kMu), 20, [&] {
    // The least of ‖Au − b‖²/2μ + penalty·‖u − v − d‖²/2, for AA* = I.
    const Vec u = v + d + A.T(b - A(v + d)) / (1 + kMu * penalty);
    v = Shrink(u - d, 1 / penalty);
    d -= u - v;
    return v;
  });
}

}  // namespace
}  // namespace pursuit::testing
