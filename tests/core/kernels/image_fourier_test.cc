#include "core/kernels/image_fourier.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <numbers>

#include "core/kernels/arithmetic.h"
#include "core/kernels/lines.h"
#include "core/kernels/random.h"
#include "core/operators/poisson.h"
#include "core/operators/transforms/cosine_basis.h"
#include "core/operators/transforms/gradient.h"

namespace pursuit {
namespace {

// FFTW's own plan for all the axes, in the order of the spectra of `fourier`.
Vector PlainSpectrum(const ImageFourier& fourier, View image) {
  const Grid& grid = fourier.grid();
  const Index n = grid.size();
  const Vector zeros(n);
  Vector pairs(2 * n);
  Vector plain(2 * n);
  Interleave(image.data(), std::ssize(image) > n ? &image[n] : zeros.data(), n, pairs.data());
  FourierPlan(FourierPlan::Kind::kForward, grid.lengths()).Run(pairs.data(), plain.data());
  const std::vector<Index> places =
      fourier.JoinFrequencies(Index{0}, [&](int a, Index k) { return k * grid.axis(a).inner; });
  Vector spectrum(2 * fourier.frequencies());
  for (Index i = 0; i < spectrum.size(); ++i) {
    spectrum[i] = plain[2 * places[i % fourier.frequencies()] + i / fourier.frequencies()];
  }
  return spectrum;
}

TEST(ImageFourier, MatchesFftwOnEveryTargetAndShape) {
  const Shape shapes[] = {{16, 16},   {32, 45},      {45, 32},      {9, 64},  {128, 15},
                          {4096, 17}, {11, 2048},    {1, 16},       {1},      {270, 256},
                          {5, 64, 6}, {64, 3, 1, 7}, {3, 4, 5, 64}, {46, 49}, {67, 122}};
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (const Shape& shape : shapes) {
      for (const bool is_complex : {false, true}) {
        SCOPED_TRACE(testing::Message()
                     << hwy::TargetName(target) << " " << testing::PrintToString(shape));
        const ImageFourier fourier(Grid(shape), is_complex);
        const Vector image = ProbeVector(fourier.grid().size() * (is_complex ? 2 : 1));
        const Vector expected = PlainSpectrum(fourier, image);
        EXPECT_LE(Distance(fourier.Eigenvalues(image), expected), 1e-14 * Norm2(expected));

        Vector spectrum(expected.size());
        Vector back(image.size());
        fourier.Forward(image, spectrum);
        EXPECT_NEAR(Norm2(spectrum) / Norm2(image), 1, 1e-13);
        fourier.Inverse(spectrum, back);
        EXPECT_LE(Distance(back, image), 1e-14 * Norm2(image));
      }
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(CosineBasis, IsTheSumOfCosinesAlongEachAxisOnEveryTarget) {
  const Grid grid({7, 2, 18, 12});
  const Vector x = ProbeVector(grid.size());
  for (int a = 0; a < grid.axes(); ++a) {
    const Axis axis = grid.axis(a);
    Vector expected(x.size());
    for (Index i = 0; i < x.size(); ++i) {
      const Index k = axis.Of(i);
      for (Index j = 0; j < axis.length; ++j) {
        expected[i] += std::sqrt((k == 0 ? 1.0 : 2.0) / axis.length) * x[i + (j - k) * axis.inner] *
                       std::cos(std::numbers::pi * (j + 0.5) * k / axis.length);
      }
    }
    for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
      hwy::SetSupportedTargetsForTest(target);
      const OperatorPtr cosine = MakeCosineBasis(grid, {a});
      Vector actual(x.size());
      cosine->Apply(x, actual);
      EXPECT_LE(Distance(actual, expected), 1e-14 * Norm2(x)) << hwy::TargetName(target) << a;
      cosine->Adjoint(expected, actual);
      EXPECT_LE(Distance(actual, x), 1e-14 * Norm2(x)) << hwy::TargetName(target) << a;
    }
    hwy::SetSupportedTargetsForTest(0);
  }
}

TEST(PoissonSolver, InvertsAMetricOnItsRange) {
  const Shape shapes[] = {{9}, {2, 2}, {300, 3}, {33, 128}, {64, 50}, {5, 6, 20}, {2, 3, 4, 5}};
  const Metric metrics[] = {{0, {1, 1, 1, 1}}, {0.5, {2, 0, 3, 0}}, {0, {0, 4, 0, 1}}};
  for (const Shape& shape : shapes) {
    for (const Metric& metric : metrics) {
      const Grid grid(shape);
      Vector expected(grid.size());
      Vector actual(grid.size());
      AddMetricProduct(grid, metric, ProbeVector(grid.size()), expected);
      Vector image = expected;
      PoissonSolver(grid, metric).Solve(image);
      AddMetricProduct(grid, metric, image, actual);
      EXPECT_LE(Distance(actual, expected), 1e-12 * Norm2(expected))
          << testing::PrintToString(shape);
    }
  }
}

}  // namespace
}  // namespace pursuit
