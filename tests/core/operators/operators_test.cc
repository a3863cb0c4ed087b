#include <bit>
#include <numbers>
#include <numeric>

#include "core/kernels/arithmetic.h"
#include "core/kernels/memory_meter.h"
#include "core/kernels/random.h"
#include "core/linalg/matrix.h"
#include "core/operators/algebra/composite.h"
#include "core/operators/catalog.h"
#include "core/operators/checks.h"
#include "core/operators/matrices/dense.h"
#include "core/operators/transforms/cosine_basis.h"
#include "core/operators/transforms/gradient.h"
#include "core/operators/transforms/seeded.h"
#include "hwy/targets.h"
#include "tests/core/support.h"

namespace pursuit::testing {
namespace {

using enum TransformKind;

OperatorPtr Built(const OperatorSpec& spec) {
  const OperatorInfo info = DescribeOperator(spec, {}).value();
  OperatorPtr op = BuildOperator(spec, info, nullptr).value().op;
  EXPECT_EQ(op->HasOrthonormalRows(), info.orthonormal_rows);
  EXPECT_EQ(op->HasOrthonormalColumns(), info.orthonormal_columns);
  return op;
}

std::vector<OperatorPtr> Scanners() {
  const auto maps = [&](const Shape& shape) {
    const Vector values = ProbeVector(2 * EntriesOf(shape), 3);
    return Array::Own(shape, {values.begin(), values.end()}, true);
  };
  const auto points = [](const Shape& shape) {
    Vector values = ProbeVector(EntriesOf(shape));
    Scale(0.5, values, values);
    return Array::Own(shape, {values.begin(), values.end()});
  };
  const Array degrees = Real({0, 20.5, 45, 90, 133, 200, -70});
  return {
      Built(FourierSpec{Real({1, 0, 1, 1, 0, 1}, {2, 3}), {}, maps({2, 2, 3})}),
      Built(FourierSpec{Real({1, 0, 1, 1}, {1, 4, 1}), {}, maps({2, 3, 4, 2})}),
      Built(FourierSpec{Real({1, 0, 0, 1, 1, 0}, {2, 1, 3}), {}, maps({3, 2, 3})}),
      Built(FourierSpec{Real({0, 1, 1}, {3, 1}), {}, maps({1, 3, 64})}),
      Built(NufftSpec{points({9, 1}), {32}}),
      Built(NufftSpec{points({2, 5, 2}), {2, 5, 4}, maps({2, 5, 4})}),
      Built(NufftSpec{points({6, 3}), {3, 2, 4}}),
      Built(RadonSpec{degrees, {5, 7}, 11, 4.3}),
      Built(RadonSpec{degrees, {2, 6, 3}}),
      Built(FourierSpec{Real({1, 0, 1, 1, 0}, {1, 5}), {}, maps({2, 9, 5})}),
      Built(RadonSpec{degrees, {11, 19}, 25}),
  };
}

std::vector<OperatorPtr> AllOperators() {
  Random random(1);
  std::vector<OperatorPtr> all;
  for (const bool is_complex : {false, true}) {
    for (const PlainMatrix& A :
         {random.GaussianMatrix(5, 90, is_complex), random.GaussianMatrix(19, 3, is_complex)}) {
      all.push_back(Built(A.Dense()));
      all.push_back(Built(A.Sparse()));
    }
  }
  for (const auto& [kind, n] : {std::pair{kWht, 1},
                                {kWht, 256},
                                {kDct, 1},
                                {kDct, 30},
                                {kDct, 31},
                                {kDft, 21},
                                {kDct, 128},
                                {kDft, 64}}) {
    all.push_back(Built(TransformSpec{.kind = kind, .n = n, .seed = 3, .m = (n + 1) / 2}));
    all.push_back(Built(TransformSpec{.kind = kind, .n = n, .rows = {n - 1, 0, n - 1}}));
    all.push_back(Built(TransformSpec{.kind = kind, .n = n, .rows = {n / 2}, .columns = {n - 1}}));
  }
  all.push_back(Built(SampleSpec{9, {4, 0, 8}}));
  all.push_back(Built(SampleSpec{9, {4, 4}}));
  const Shape volume = {3, 4, 5};
  const Array kernel = ToArray(random.Gaussian(12), {2, 3, 2});
  for (const Boundary boundary : {Boundary::kPeriodic, Boundary::kReflect, Boundary::kZero}) {
    all.push_back(Built(BlurSpec{kernel, boundary, volume}));
  }
  all.push_back(Built(FourierSpec{Real({1, 0, 1, 1}, {1, 4, 1}), volume}));
  for (const PriorKind kind : {PriorKind::kDb4, PriorKind::kDct, PriorKind::kFrameAnalysis}) {
    all.push_back(Built(WaveletSpec{kind, volume}));
    all.push_back(Built(WaveletSpec{.kind = kind, .shape = volume, .axes = {0, -1}}));
  }
  all.push_back(MakeGradient({Grid({2, 3, 1, 4}), {0, Grid::kNoAxis, 2}}));
  const OperatorPart dense{random.GaussianMatrix(6, 4).Dense()};
  const OperatorPart sparse{random.GaussianMatrix(6, 6, true).Sparse()};
  const OperatorPart cosines{TransformSpec{.kind = kDct, .n = 6, .whole = true}};
  const OperatorPart signs{DiagonalSpec{Real({1, -1, -1, 1, 1, -1})}};
  all.push_back(Built(StackSpec{StackKind::kHorizontal, {dense, sparse, {IdentitySpec{6}}}}));
  all.push_back(Built(StackSpec{StackKind::kHorizontal, {cosines, {ScaledSpec{{0, 3}, {signs}}}}}));
  all.push_back(Built(StackSpec{StackKind::kVertical, {cosines, signs}}));
  all.push_back(Built(StackSpec{StackKind::kDiagonal, {dense, {AdjointSpec{{dense}}}}}));
  all.push_back(Built(ProductSpec{{cosines, signs}}));
  all.push_back(Built(SumSpec{{sparse, cosines}}));
  all.push_back(Built(AlongSpec{{2, 6, 3}, 1, {sparse}}));
  all.push_back(Built(AlongSpec{{3, 4}, -1, {dense}}));
  all.push_back(MakeCosineBasis(Grid({7})));
  all.push_back(MakeCosineBasis(Grid({5, 18})));
  all.push_back(Repeat(all[0], 3));
  all.push_back(Repeat(MakeCosineBasis(Grid({7})), 2));
  all.push_back(Compose(all[0], AdjointOf(MakeCosineBasis(Grid({5, 18})))));
  Matrix rows(all.back()->cols(), all.back()->rows());
  all.back()->Rows(0, rows);
  all.push_back(MakeDenseTransposed(std::move(rows)));
  all.push_back(Rescale(*all[0], ProbeVector(5), ProbeVector(90)));
  for (const OperatorPtr& scanner : Scanners()) all.push_back(scanner);
  return all;
}

TEST(EveryOperator, HasItsAdjointAndKeepsItsClaims) {
  for (const OperatorPtr& A : AllOperators()) {
    SCOPED_TRACE(::testing::Message() << A->rows() << "x" << A->cols());
    const Vector x = ProbeVector(2 * A->cols(), 1);
    const Vector y = ProbeVector(2 * A->rows(), 2);
    Vector Ax(y.size());
    Vector Aty(x.size());
    A->Apply(x, Ax);
    A->Adjoint(y, Aty);
    EXPECT_NEAR(Dot(Ax, y), Dot(x, Aty), 1e-12);

    Vector second(Part(x, 1, A->cols()));
    Vector image(A->rows());
    A->ApplyConsuming(second, image);
    EXPECT_LT(Distance(image, Part(Ax, 1, A->rows())), 1e-13);
    if (A->HasOrthonormalRows()) {
      A->Apply(Aty, Ax);
      EXPECT_LT(Distance(Ax, y), 1e-13);
    }
    if (A->HasOrthonormalColumns()) {
      A->Apply(x, Ax);
      A->Adjoint(Ax, Aty);
      EXPECT_LT(Distance(Aty, x), 1e-13);
    }
  }
}

TEST(Scanners, HaveTheSameProductsOnEveryInstructionSet) {
  for (const OperatorPtr& A : Scanners()) {
    const auto there_and_back = [&] {
      Vector image(A->rows());
      Vector back(A->cols());
      A->Apply(ProbeVector(A->cols()), image);
      A->Adjoint(image, back);
      return back;
    };
    const Vector expected = there_and_back();
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
      hwy::SetSupportedTargetsForTest(target);
      EXPECT_LE(Distance(there_and_back(), expected), 1e-12 * Norm2(expected))
          << hwy::TargetName(target) << " " << A->rows() << "x" << A->cols();
    }
    hwy::SetSupportedTargetsForTest(0);
  }
}

TEST(EveryOperator, HasTheNormalOperatorOfItsProducts) {
  for (const OperatorPtr& A : AllOperators()) {
    SCOPED_TRACE(::testing::Message() << A->rows() << "x" << A->cols());
    const Vector x = ProbeVector(A->cols());
    Vector image(A->rows());
    Vector expected(A->cols());
    Vector normal(A->cols());
    A->Apply(x, image);
    A->Adjoint(image, expected);
    A->Normal(x, normal, image);
    EXPECT_LE(Distance(normal, expected), 1e-7 * Norm2(expected));
  }
}

TEST(Scanners, HaveTheirNormalOperatorAfterARefusalOfMemory) {
  int refusals = 0;
  for (Index allowed = 0; allowed < 16'000; allowed += 500) {
    for (const OperatorPtr& A : Scanners()) {
      const Vector x = ProbeVector(A->cols());
      Vector image(A->rows());
      Vector expected(A->cols());
      Vector normal(A->cols());
      A->Apply(x, image);
      A->Adjoint(image, expected);
      Context context;
      context.limits.max_memory_bytes = MemoryMeter::kFixedBytes + allowed;
      const absl::Status first = MemoryMeter(context, MemoryMeter::kFixedBytes).Run([&] {
        A->Normal(x, normal, image);
        return absl::OkStatus();
      });
      if (!first.ok()) ++refusals;
      A->Normal(x, normal, image);
      EXPECT_LE(Distance(normal, expected), 1e-7 * Norm2(expected)) << allowed;
    }
  }
  EXPECT_GT(refusals, 0);
}

TEST(EveryOperator, GivesTheRowsAndColumnsThatItsProductsImply) {
  for (const OperatorPtr& A : AllOperators()) {
    SCOPED_TRACE(::testing::Message() << A->rows() << "x" << A->cols());
    Positions which(A->cols());
    std::iota(which.begin(), which.end(), 0);
    Matrix columns = Matrix::Zero(A->rows(), A->cols());
    Matrix rows = Matrix::Zero(A->cols(), A->rows());
    A->Columns(which, columns);
    A->Rows(0, rows);
    Vector image(A->rows());
    for (Index j = 0; j < A->cols(); ++j) {
      Vector unit(A->cols());
      unit[j] = 1;
      A->Apply(unit, image);
      EXPECT_LT(Distance(image, Column(columns, j)), 1e-14);
      for (Index i = 0; i < A->rows(); ++i) EXPECT_NEAR(rows(j, i), image[i], 1e-14);
      if (A->IsMatrix()) {
        EXPECT_NEAR(std::abs(A->norms().columns[j]), Norm2(image), 1e-14);
      }
    }
  }
}

TEST(SeededOperators, MatchThePublishedTestVector) {
  EXPECT_EQ(SeededRows(16, 6, 7), (Positions{0, 13, 12, 2, 7, 3}));
  EXPECT_EQ(SeededColumns(16, 7),
            (Positions{2, 10, 7, 8, 3, 15, 12, 9, 6, 14, 13, 11, 4, 1, 5, 0}));
}

Complex TransformEntry(TransformKind kind, Index n, Index row, Index column) {
  const auto angle = [n](Index quarters) {
    return std::numbers::pi * (quarters % (4 * n)) / (2 * n);
  };
  if (kind == kDft) return std::polar(1 / std::sqrt(n), -angle(4 * row * column));
  if (kind == kDct)
    return std::sqrt((row == 0 ? 1.0 : 2.0) / n) * std::cos(angle(row * (2 * column + 1)));
  return (std::popcount(static_cast<unsigned>(row & column)) % 2 == 0 ? 1 : -1) / std::sqrt(n);
}

TEST(Transforms, HaveTheEntriesOfTheirDefinitions) {
  for (const auto& [kind, n] : {std::pair{kWht, 16},
                                {kDct, 16},
                                {kDct, 15},
                                {kDft, 14},
                                {kDct, 128},
                                {kDct, 256},
                                {kDft, 64}}) {
    const Positions rows = SeededRows(n, n, 7);
    const Positions columns = SeededColumns(n, 7);
    const PlainMatrix seeded = MatrixOf(TransformSpec{.kind = kind, .n = n, .seed = 7, .m = n}, n);
    const TransformSpec spec{.kind = kind, .n = n, .rows = {9, 2, 9}, .columns = {5, 0, 11, 3}};
    const PlainMatrix listed = MatrixOf(spec, 4);
    for (Index k = 0; k < n * n; ++k) {
      EXPECT_LT(std::abs(seeded.entries[k] - TransformEntry(kind, n, rows[k / n], columns[k % n])),
                1e-14);
    }
    for (Index k = 0; k < 12; ++k) {
      EXPECT_LT(std::abs(listed.entries[k] -
                         TransformEntry(kind, n, spec.rows[k / 4], spec.columns[k % 4])),
                1e-14);
    }
  }
}

TEST(Transforms, SequencyCountsSignChanges) {
  const TransformSpec spec{.n = 32, .rows = {0, 1, 2, 7, 20, 31}, .sequency = true};
  const PlainMatrix A = MatrixOf(spec, 32);
  for (Index i = 0; i < A.rows; ++i) {
    Index changes = 0;
    for (Index j = 1; j < 32; ++j) changes += A(i, j) != A(i, j - 1) ? 1 : 0;
    EXPECT_EQ(changes, spec.rows[i]);
  }
}

TEST(CosineBasis, OfAnImageIsTheProductOfItsTwoAxes) {
  const OperatorPtr W = MakeCosineBasis(Grid({3, 20}));
  Matrix rows = Matrix::Zero(60, 60);
  W->Rows(0, rows);
  for (Index k = 0; k < 60; ++k) {
    for (Index j = 0; j < 60; ++j) {
      const Complex expected =
          TransformEntry(kDct, 3, k / 20, j / 20) * TransformEntry(kDct, 20, k % 20, j % 20);
      EXPECT_NEAR(rows(j, k), expected.real(), 1e-14);
    }
  }
}

TEST(CosineBasis, OfAPowerOfTwoMatchesItsDefinition) {
  const Vector x = ProbeVector(512);
  Vector y(512);
  MakeCosineBasis(Grid({512}))->Apply(x, y);
  for (Index k = 0; k < 512; ++k) {
    for (Index j = 0; j < 512; ++j) y[k] -= TransformEntry(kDct, 512, k, j).real() * x[j];
  }
  EXPECT_LT(Norm2(y), 1e-13);
}

TEST(SparseMatrices, AddUpRepeatedEntries) {
  const PlainMatrix A = MatrixOf(SparseSpec{2, 3, {0, 3, 3}, {2, 0, 2}, Real({1, 5, 3})}, 3);
  EXPECT_EQ(A.entries, (Values{5, 0, 4, 0, 0, 0}));
}

}  // namespace
}  // namespace pursuit::testing
