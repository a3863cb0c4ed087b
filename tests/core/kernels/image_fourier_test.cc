#include "core/kernels/image_fourier.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include "core/kernels/arithmetic.h"
#include "core/kernels/lines.h"
#include "core/kernels/random.h"
#include "core/operators/gradient.h"
#include "core/operators/poisson.h"

namespace pursuit {
namespace {

// FFTW's own plan for two axes, transposed as ImageFourier's spectra are.
Vector PlainSpectrum(const Grid& grid, View image, Index lines) {
  const Index n = grid.size();
  const Vector zeros(n);
  Vector pairs(2 * n);
  Vector plain(2 * n);
  Interleave(image.data(), std::ssize(image) > n ? &image[n] : zeros.data(), n, pairs.data());
  FourierPlan(FourierPlan::Kind::kForward, {grid.rows, grid.cols}).Run(pairs.data(), plain.data());
  Vector spectrum(2 * lines * grid.rows);
  for (Index i = 0; i < spectrum.size(); ++i) {
    const Index v = i / grid.rows % lines;
    spectrum[i] = plain[2 * (i % grid.rows * grid.cols + v) + i / (lines * grid.rows)];
  }
  return spectrum;
}

TEST(ImageFourier, MatchesFftwOnEveryTargetAndShape) {
  const Grid grids[] = {{16, 16},   {32, 45},   {45, 32}, {9, 64},   {128, 15},
                        {4096, 17}, {11, 2048}, {1, 16},  {270, 256}};
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (const Grid& grid : grids) {
      for (const bool is_complex : {false, true}) {
        SCOPED_TRACE(testing::Message()
                     << hwy::TargetName(target) << " " << grid.rows << "x" << grid.cols);
        const ImageFourier fourier(grid, is_complex);
        const Vector image = ProbeVector(grid.size() * (is_complex ? 2 : 1));
        const Vector expected = PlainSpectrum(grid, image, fourier.frequencies() / grid.rows);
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

TEST(PoissonSolver, RecoversAnImageFromItsLaplacianUpToAConstant) {
  for (const Grid& grid : {Grid{1, 1}, {1, 9}, {2, 2}, {7, 1}, {300, 3}, {33, 128}, {64, 50}}) {
    const OperatorPtr D = MakeGradient(grid);
    Vector expected(D->rows());
    Vector actual(D->rows());
    Vector image = ProbeVector(grid.size());
    D->Apply(image, expected);
    D->Adjoint(expected, image);
    PoissonSolver(grid).Solve(image);
    D->Apply(image, actual);
    EXPECT_LE(Distance(actual, expected), 1e-12 * Norm2(expected)) << grid.rows << "x" << grid.cols;
  }
}

}  // namespace
}  // namespace pursuit
