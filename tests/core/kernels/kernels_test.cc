// Every vector target that this machine has, against plain loops, on sizes that leave a remainder.

#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <complex>
#include <latch>
#include <new>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/kernels/fourier.h"
#include "core/kernels/fused_steps.h"
#include "core/kernels/hadamard.h"
#include "core/kernels/matrix_matrix.h"
#include "core/kernels/matrix_vector.h"
#include "core/kernels/random.h"
#include "core/kernels/scrambled_fourier.h"
#include "core/kernels/shrinkage.h"
#include "core/kernels/subset.h"
#include "core/linalg/matrix.h"
#include "hwy/targets.h"

namespace pursuit {
namespace {

constexpr Index kSizes[] = {1, 2, 7, 8, 9, 33, 100, 70'001};

class EveryTarget : public ::testing::TestWithParam<std::int64_t> {
 protected:
  void SetUp() override { hwy::SetSupportedTargetsForTest(GetParam()); }
  void TearDown() override { hwy::SetSupportedTargetsForTest(0); }
};

INSTANTIATE_TEST_SUITE_P(Kernels, EveryTarget,
                         ::testing::ValuesIn(hwy::SupportedAndGeneratedTargets()),
                         [](const auto& info) { return hwy::TargetName(info.param); });

void ExpectClose(View actual, View expected, double tolerance = 1e-14) {
  double worst = 0;
  for (std::size_t i = 0; i < actual.size(); ++i) {
    const double error = std::abs(actual[i] - expected[i]);
    if (std::isnan(error) || error > worst) worst = error;
  }
  EXPECT_LE(worst, tolerance) << "of " << actual.size();
}

TEST_P(EveryTarget, HadamardMatchesTheButterflyLoop) {
  for (Index n = 1; n <= Index{1} << 18; n *= 2) {
    const Vector x = ProbeVector(n);
    Vector expected = x;
    for (Index half = 1; half < n; half *= 2) {
      for (Index i = 0; i < n; ++i) {
        if ((i & half) != 0) continue;
        const double second = expected[i + half];
        expected[i + half] = (expected[i] - second) / std::sqrt(2);
        expected[i] = (expected[i] + second) / std::sqrt(2);
      }
    }
    Vector out(n);
    Hadamard(x, 1 / std::sqrt(n), out);
    ExpectClose(out, expected);
    Hadamard(out, 1 / std::sqrt(n), out);
    ExpectClose(out, x);
  }
}

TEST_P(EveryTarget, HadamardThereAndBackIsTwoTransforms) {
  for (const int power : {3, 11, 12, 14, 15, 17, 19}) {
    const Index n = Index{1} << power;
    const Vector gains = ProbeVector(n, 2);
    Vector x = ProbeVector(n);
    Vector expected(n);
    Hadamard(x, 1 / std::sqrt(n), expected);
    Multiply(expected, gains, expected);
    Hadamard(expected, 1 / Norm2(expected), expected);
    const auto middle = [&](Index begin, Index end) {
      const Span part = Span(x).subspan(begin, end - begin);
      Multiply(part, View(gains).subspan(begin, end - begin), part);
      return Dot(part, part);
    };
    HadamardThereAndBack({1 / std::sqrt(n), middle, [](double s) { return 1 / std::sqrt(s); }}, x);
    ExpectClose(x, expected, 1e-13);
  }
}

TEST_P(EveryTarget, ScrambledFourierMatchesFftwBothWays) {
  constexpr Index kIm = ScrambledFourier::kToImaginary;
  for (Index n = 64; n <= Index{1} << 17; n *= 2) {
    const Vector pairs = ProbeVector(2 * n);
    Vector spectrum(2 * n);
    FourierPlan(FourierPlan::Kind::kForward, {n}).Run(pairs.data(), spectrum.data());
    const ScrambledFourier fourier(n);
    Vector x(2 * n);
    Vector expected(2 * n);
    for (Index i = 0; i < 2 * n; ++i) {
      x[ScrambledFourier::InputPlace(i / 2) + i % 2 * kIm] = pairs[i];
      expected[fourier.OutputPlace(i / 2) + i % 2 * kIm] = spectrum[i];
    }
    Vector out(2 * n);
    fourier.Forward(x, out);
    ExpectClose(out, expected, 1e-14 * std::sqrt(n));
    fourier.Backward(out);
    Scale(1.0 / static_cast<double>(n), out, out);
    ExpectClose(out, x);
  }
}

TEST_P(EveryTarget, ReductionsMatchPlainSums) {
  for (const Index n : kSizes) {
    Vector u = ProbeVector(n, 1);
    const Vector v = ProbeVector(n, 2);
    double dot = 0;
    double sum = 0;
    double most = 0;
    double squares = 0;
    for (Index i = 0; i < n; ++i) {
      dot += u[i] * v[i];
      sum += std::abs(u[i]);
      most = std::max(most, std::abs(u[i]));
      squares += (u[i] - v[i]) * (u[i] - v[i]);
    }
    EXPECT_NEAR(Dot(u, v), dot, 1e-14 * n);
    EXPECT_NEAR(SumAbs(u), sum, 1e-13 * n);
    EXPECT_NEAR(Distance(u, v), std::sqrt(squares), 1e-14 * n);
    EXPECT_EQ(MaxAbs(u), most);
    EXPECT_EQ(CheckedMaxAbs(u), most);
    for (const double bad : {NAN, -INFINITY}) {
      u[n / 2] = bad;
      EXPECT_TRUE(std::isnan(CheckedMaxAbs(u)));
    }
  }
}

TEST_P(EveryTarget, EntrywiseArithmeticMatchesPlainLoops) {
  for (const Index n : kSizes) {
    const Vector u = ProbeVector(n, 1);
    const Vector v = ProbeVector(n, 2);
    Vector expected(n);
    Vector other(n);
    for (Index i = 0; i < n; ++i) {
      const double value = 0.5 * (2 * u[i] - 3 * v[i]) * v[i] + 4 * u[i] * u[i];
      expected[i] = 0.6 * value + 0.8 * v[i];
      other[i] = 0.6 * v[i] - 0.8 * value;
    }
    Vector out(n);
    Combine(2, u, -3, v, out);
    Scale(0.5, out, out);
    Multiply(out, v, out);
    EXPECT_NEAR(AddSquares(4, u, out), Dot(u, u), 1e-14 * n);
    Vector second = v;
    Rotate(0.6, 0.8, out, second);
    ExpectClose(out, expected);
    ExpectClose(second, other);
  }
}

TEST_P(EveryTarget, MatrixVectorMatchesPlainLoops) {
  const Vector values = ProbeVector(40 * 19);
  const MatrixView A = MatrixView(values, 40).Block(1, 0, 37, 19);
  for (const bool transposed : {false, true}) {
    const Vector x = ProbeVector(transposed ? A.rows : A.cols, 2);
    Vector y(transposed ? A.cols : A.rows, 1);
    Vector expected(y.size(), 3);
    for (Index i = 0; i < y.size(); ++i) {
      for (Index k = 0; k < x.size(); ++k)
        expected[i] -= 2 * x[k] * (transposed ? A(k, i) : A(i, k));
    }
    StreamMatrixVector(-2, A, transposed ? Transpose::kYes : Transpose::kNo, x, 3, y);
    ExpectClose(y, expected);
  }
}

// A block with a margin around it, which nothing may touch.
struct Framed {
  Framed(Index rows, Index cols, Transpose side, int seed)
      : rows(side == Transpose::kNo ? rows : cols),
        cols(side == Transpose::kNo ? cols : rows),
        side(side),
        values(ProbeVector((this->rows + 3) * (this->cols + 1), seed)) {}

  MatrixSpan block() { return MatrixSpan(values, rows + 3).Block(1, 0, rows, cols); }
  double& at(Index i, Index j) { return side == Transpose::kNo ? block()(i, j) : block()(j, i); }

  Index rows;
  Index cols;
  Transpose side;
  Vector values;
};

TEST_P(EveryTarget, MatrixProductMatchesPlainLoops) {
  const std::array<Index, 3> shapes[] = {{1, 1, 1},    {5, 3, 0},   {9, 13, 7},
                                         {17, 4, 300}, {48, 16, 9}, {150, 149, 3}};
  for (const auto& [m, n, depth] : shapes) {
    for (int variant = 0; variant < 16; ++variant) {
      const bool lower = (variant & 4) != 0;
      const double beta = (variant & 8) != 0 ? 0.5 : 0;
      Framed A(m, depth, static_cast<Transpose>(variant & 1), 1);
      Framed B(depth, n, static_cast<Transpose>(variant >> 1 & 1), 2);
      Framed C(m, n, Transpose::kNo, 3);
      Framed expected = C;
      for (Index j = 0; j < n; ++j) {
        for (Index i = lower ? j : 0; i < m; ++i) {
          expected.at(i, j) *= beta;
          for (Index k = 0; k < depth; ++k) expected.at(i, j) -= 2 * A.at(i, k) * B.at(k, j);
          if (beta == 0) C.at(i, j) = NAN;
        }
      }
      BlockedProduct(-2, A.block(), A.side, B.block(), B.side, beta, C.block(), lower);
      ExpectClose(C.values, expected.values, 1e-12);
    }
  }
}

TEST_P(EveryTarget, AProductWithListedColumnsMatchesDots) {
  Framed A(300, 27, Transpose::kNo, 1);
  Framed B(300, 20, Transpose::kNo, 2);
  const Positions which = {19, 0, 7, 7, 3, 11, 2, 18, 5};
  Matrix C = Matrix::Zero(27, 9);
  ProductWithColumns(A.block(), B.block(), which, C);
  for (Index i = 0; i < 27 * 9; ++i) {
    EXPECT_NEAR(C(i), Dot(A.block().column(i % 27), B.block().column(which[i / 27])), 1e-12);
  }
}

TEST_P(EveryTarget, TransposingAndSquaringMatchPlainLoops) {
  Framed A(75, 139, Transpose::kNo, 1);
  Framed copy(75, 139, Transpose::kYes, 2);
  Framed expected = copy;
  const Vector weights = ProbeVector(139);
  Vector sums(75 + 139);
  for (Index j = 0; j < 139; ++j) {
    for (Index i = 0; i < 75; ++i) {
      expected.at(i, j) = A.at(i, j);
      for (const Index k : {i, 75 + j}) sums[k] += weights[j] * A.at(i, j) * A.at(i, j);
    }
  }
  CopyTransposed(A.block(), copy.block());
  ExpectClose(copy.values, expected.values, 0);
  Vector found(sums.size(), NAN);
  SumSquares(A.block(), weights, Span(found).first(75), Span(found).subspan(75));
  ExpectClose(found, sums, 1e-13);
}

TEST_P(EveryTarget, SubsetGathersAndScattersItsMembers) {
  for (const Index n : kSizes) {
    const Vector full = ProbeVector(n);
    Positions members;
    std::vector<double> expected;
    Vector masked(n);
    for (Position i = 0; i < n; ++i) {
      if (full[i] < 0.2 && i > 0) continue;
      members.push_back(i);
      expected.push_back(masked[i] = full[i]);
    }
    const Subset subset(n, members);
    Vector packed(subset.count());
    subset.Gather(full, packed);
    ASSERT_EQ(packed.size(), std::ssize(expected));
    ExpectClose(packed, expected, 0);
    Vector spread(n, 9);
    subset.Scatter(packed, spread);
    ExpectClose(spread, masked, 0);
    spread = full;
    Scale(2, packed, packed);
    EXPECT_NEAR(subset.SubtractFrom(packed, 0, n, spread), Dot(masked, masked), 1e-14 * n);
    ExpectClose(spread, masked, 0);
  }
}

using Complex = std::complex<double>;

Complex PlainShrink(Complex u, double threshold, bool nonneg) {
  if (nonneg) return std::max(0.0, u.real() - threshold);
  return std::abs(u) <= threshold ? 0 : u * (1 - threshold / std::abs(u));
}

void CheckShrinkage(const EntryNorm& norm) {
  const Index n = norm.entries;
  const Index size = norm.is_complex ? 2 * n : n;
  const auto get = [&](View v, Index i) { return Complex(v[i], norm.is_complex ? v[n + i] : 0); };
  const auto set = [&](Span v, Index i, Complex value) {
    v[i] = value.real();
    if (norm.is_complex) v[n + i] = value.imag();
  };
  const SplittingUpdate update{0.4, 1.7, n % 2 == 0 ? 0 : 0.25};
  const Vector anchor = ProbeVector(size, 3);
  Vector u = ProbeVector(size, 1);
  Vector q = ProbeVector(size, 2);
  Vector shrunk(size);
  Vector next(size);
  Vector reflected(size);
  double squares = 0;
  double sum = 0;
  double most = 0;
  for (Index i = 0; i < n; ++i) {
    const double w = norm.weights.empty() ? 1 : norm.weights[i];
    const Complex x = PlainShrink(get(u, i), update.t * w, norm.nonneg);
    const Complex d = x - get(u, i) + update.t * get(q, i);
    const Complex moved =
        update.pull * get(anchor, i) + (1 - update.pull) * (get(u, i) + update.relaxation * d);
    set(shrunk, i, x);
    set(next, i, moved);
    set(reflected, i, 2.0 * PlainShrink(moved, update.t * w, norm.nonneg) - moved);
    squares += std::norm(d);
    sum += w * std::abs(x);
    if (w > 0) most = std::max(most, (norm.nonneg ? u[i] : std::abs(get(u, i))) / w);
  }
  Vector x(size);
  SoftThreshold(norm, u, update.t, x);
  ExpectClose(x, shrunk);
  EXPECT_EQ(std::ranges::count(x, 0.0), std::ranges::count(shrunk, 0.0));
  EXPECT_NEAR(WeightedSum(norm, x), sum, 1e-13 * n);
  EXPECT_NEAR(WeightedMax(norm, u), most, 1e-14 * most);
  EXPECT_NEAR(AdvanceSplitting(norm, update, anchor, u, q), squares, 1e-13 * n);
  ExpectClose(u, next);
  ExpectClose(q, reflected);

  // With u = x + t·z, and the same for the anchor.
  Vector start = anchor;
  Vector x_then(size);
  Vector z(size);
  Vector z_then(size);
  SoftThreshold(norm, u, update.t, x);
  SoftThreshold(norm, start, update.t, x_then);
  Subtract(u, x, z);
  Subtract(start, x_then, z_then);
  const SplitDistances moved = MeasureSplitting(norm, update.t, start, u);
  EXPECT_NEAR(std::sqrt(moved.primal), Distance(x, x_then), 1e-13 * n);
  EXPECT_NEAR(std::sqrt(moved.dual), Distance(z, z_then), 1e-13 * n);
  RestartSplitting(norm, update.t, 3 * update.t, start, u, q);
  Combine(1, x, 3, z, next);
  Combine(1, x, -3, z, reflected);
  ExpectClose(u, next);
  ExpectClose(start, next);
  ExpectClose(q, reflected);
}

TEST_P(EveryTarget, ShrinkageMatchesItsDefinition) {
  for (const Index n : kSizes) {
    Vector weights = ProbeVector(n, 4);
    for (double& weight : weights) weight = std::max(0.0, weight + 0.7);
    for (int variant = 0; variant < 8; ++variant) {
      CheckShrinkage(
          {n, (variant & 1) != 0, (variant & 2) != 0, (variant & 4) != 0 ? View(weights) : View()});
    }
  }
}

TEST_P(EveryTarget, MessagePassingMatchesItsDefinition) {
  for (const Index n : kSizes) {
    for (const EntryNorm& norm : {EntryNorm{n}, EntryNorm{n, true}, EntryNorm{n, false, true}}) {
      const Index size = norm.is_complex ? 2 * n : n;
      Vector u = ProbeVector(size, 1);
      Vector q = ProbeVector(size, 2);
      Vector expected(size);
      Combine(1, u, 0.4, q, expected);
      Exceedances counted;
      for (Index i = 0; i < n; ++i) {
        const double magnitude =
            norm.nonneg ? expected[i]
                        : std::hypot(expected[i], norm.is_complex ? expected[n + i] : 0);
        if (magnitude > 0.4) counted.trace += norm.is_complex ? 2 - 0.4 / magnitude : 1;
        if (magnitude > 0.9) ++counted.count;
      }
      const Exceedances found = AddAndCount(norm, 0.4, 0.9, q, u);
      EXPECT_NEAR(found.trace, counted.trace, 1e-13 * n);
      EXPECT_EQ(found.count, counted.count);
      ExpectClose(u, expected);
      SoftThreshold(norm, u, 0.4, expected);
      Combine(1 / 0.75, expected, -0.25 / 0.75, u, expected);
      ShrinkWithoutSlope(norm, 0.4, 0.25, u, q);
      ExpectClose(u, expected);
      ExpectClose(q, expected);
    }
  }
}

TEST(Threads, ChangeNoBits) {
  const auto run = [](int threads) {
    const ExecutionScope scope(threads);
    Vector x = ProbeVector(Index{1} << 19);
    Hadamard(x, 1, x);
    Scale(Dot(x, x), x, x);
    return x;
  };
  ExpectClose(run(3), run(1), 0);
}

TEST(Threads, HandTheirExceptionsToTheCallerAndWorkOn) {
  const ExecutionScope scope(2);
  for (int round = 0; round < 2; ++round) {
    std::latch both(2);
    const auto fail = [&](Index) {
      both.arrive_and_wait();
      throw std::bad_alloc();
    };
    EXPECT_THROW(ParallelFor(2, fail), std::bad_alloc);
  }
}

}  // namespace
}  // namespace pursuit
