#include "core/tasks/espirit.h"

#include <Eigen/Eigenvalues>
#include <complex>
#include <numbers>

#include "core/kernels/arithmetic.h"
#include "core/kernels/grid.h"
#include "core/operators/checks.h"

namespace pursuit {
namespace {

using Complex = std::complex<double>;
using Eigen::MatrixXcd;
using Eigen::VectorXcd;

// The patch's side and the threshold on squared singular values are BART's defaults.
constexpr Index kWidestPatch = 6;
constexpr double kThreshold = 1e-3;
// The entries of a patch in all coils. Their eigenvectors take seconds at this size.
constexpr Index kLargestPatch = 1200;
// Of the power iteration at a pixel, which starts from its neighbour's vector.
constexpr int kMostSteps = 30;
constexpr double kSettled = 1e-4;

Shape PatchOf(Index coils, const Shape& centre) {
  Shape patch = centre;
  for (Index& side : patch) side = std::clamp<Index>(2 * side / 5, 1, kWidestPatch);
  while (coils * EntriesOf(patch) > kLargestPatch && std::ranges::max(patch) > 3)
    --*std::ranges::max_element(patch);
  return patch;
}

// The places of a box of these sides in the corner of an array.
std::vector<Index> Corner(const Shape& sides, const Shape& shape) {
  return JoinAxes(sides, Index{0}, [&](int a, Index k) { return k * AxisOf(shape, a).inner; });
}

// The leading eigenvectors of a Hermitian matrix, given by its lower triangle.
MatrixXcd Leading(const MatrixXcd& gram, double threshold) {
  const Eigen::SelfAdjointEigenSolver<MatrixXcd> solver(gram);
  const Eigen::VectorXd& values = solver.eigenvalues();
  return solver.eigenvectors().rightCols((values.array() >= threshold * values.maxCoeff()).count());
}

// A basis of the patches, whose entries run over the coils first. `samples` has a row for each
// coil.
MatrixXcd PatchBasis(const MatrixXcd& samples, const Shape& centre, const Shape& patch) {
  Shape shifts = centre;
  for (std::size_t a = 0; a < shifts.size(); ++a) shifts[a] -= patch[a] - 1;
  const std::vector<Index> within = Corner(patch, centre);
  const std::vector<Index> corners = Corner(shifts, centre);
  const Index coils = samples.rows();
  const Index size = coils * std::ssize(within);
  MatrixXcd gram = MatrixXcd::Zero(size, size);
  MatrixXcd patches(size, shifts.back());
  for (Index i = 0; i < std::ssize(corners) && !Interrupted(); ++i) {
    const Index j = i % patches.cols();
    for (Index k = 0; k < std::ssize(within); ++k)
      patches.col(j).segment(k * coils, coils) = samples.col(corners[i] + within[k]);
    if (j + 1 == patches.cols()) gram.selfadjointView<Eigen::Lower>().rankUpdate(patches);
  }
  return Leading(gram, kThreshold);
}

// Forms the coils' matrix at each pixel, as a Fourier sum over the lags that is taken an axis at a
// time, and finds its leading eigenvector by power iteration.
class PixelSolver {
 public:
  PixelSolver(const Shape& shape, const Shape& lags, const VectorXcd& reference)
      : shape_(shape),
        lags_(lags),
        reference_(reference),
        row_start_(reference),
        next_(reference.size()),
        maps_(2 * reference.size() * EntriesOf(shape)) {}

  // `terms` has a matrix for each lag along the axes from this one on. Sums them along this axis,
  // for each of its pixels in turn.
  void Descend(std::size_t axis, const Complex* terms, Index count) {
    const Index length = shape_[axis];
    const Eigen::Map<const MatrixXcd> by_lag(terms, count / lags_[axis], lags_[axis]);
    VectorXcd phases(lags_[axis]);
    VectorXcd sum(by_lag.rows());
    for (Index u = 0; u < length && !Interrupted(); ++u) {
      const Index from_origin = u - length / 2;
      const Complex turn = std::polar(1.0, 2 * std::numbers::pi * from_origin / length);
      const Index middle = lags_[axis] / 2;
      phases[middle] = 1;
      for (Index k = 1; k <= middle; ++k) {
        phases[middle + k] = phases[middle + k - 1] * turn;
        phases[middle - k] = std::conj(phases[middle + k]);
      }
      sum.noalias() = by_lag * phases;
      if (axis + 1 < shape_.size()) {
        Descend(axis + 1, sum.data(), sum.size());
      } else {
        Solve(sum.data(), u == 0);
      }
    }
  }

  std::vector<double> TakeMaps() { return std::move(maps_); }

 private:
  void Solve(const Complex* entries, bool starts_row) {
    const Index coils = reference_.size();
    const Eigen::Map<const MatrixXcd> matrix(entries, coils, coils);
    if (starts_row) vector_ = row_start_;
    for (int step = 0; step < kMostSteps; ++step) {
      next_.noalias() = matrix * vector_;
      const double length = next_.norm();
      if (!(length > 0)) break;
      next_ /= length;
      vector_.swap(next_);
      if ((vector_ - next_).squaredNorm() < kSettled * kSettled) break;
    }
    if (starts_row) row_start_ = vector_;
    const Complex along = vector_.dot(reference_);
    const Complex phase = along == 0.0 ? 1 : along / std::abs(along);
    for (Index c = 0; c < coils; ++c) {
      const Span pair = Part(maps_, c * EntriesOf(shape_) + pixel_, 2);
      pair[0] = (phase * vector_[c]).real();
      pair[1] = (phase * vector_[c]).imag();
    }
    ++pixel_;
  }

  const Shape& shape_;
  const Shape& lags_;
  const VectorXcd reference_;
  VectorXcd row_start_;
  VectorXcd vector_;
  VectorXcd next_;
  std::vector<double> maps_;
  Index pixel_ = 0;
};

}  // namespace

Array Espirit(const Array& centre, const Shape& shape) {
  const Index coils = centre.shape[0];
  const Shape sides(centre.shape.begin() + 1, centre.shape.end());
  const double unit = MaxAbs(centre.values);
  MatrixXcd samples(coils, EntriesOf(sides));
  for (Index i = 0; i < centre.size(); ++i) {
    samples(i / samples.cols(), i % samples.cols()) = {centre.values[2 * i] / unit,
                                                       centre.values[2 * i + 1] / unit};
  }
  const Shape patch = PatchOf(coils, sides);
  const MatrixXcd basis = PatchBasis(samples, sides, patch);
  const MatrixXcd projection = basis * basis.adjoint();

  // The blocks of the projection, summed by the lag between their two places in a patch.
  Shape lags = patch;
  for (Index& side : lags) side = 2 * side - 1;
  const std::vector<Index> places = Corner(patch, lags);
  MatrixXcd terms = MatrixXcd::Zero(coils, coils * EntriesOf(lags));
  for (Index i = 0; i < std::ssize(places); ++i) {
    for (Index j = 0; j < std::ssize(places); ++j) {
      terms.middleCols((places.back() + places[i] - places[j]) * coils, coils) +=
          projection.block(i * coils, j * coils, coils, coils);
    }
  }
  PixelSolver solver(shape, lags, Leading(samples * samples.adjoint(), 1).col(0));
  solver.Descend(0, terms.data(), terms.size());
  Shape all = shape;
  all.insert(all.begin(), coils);
  return Array::Own(all, solver.TakeMaps(), true);
}

Index EspiritBytes(Index coils, const Shape& shape) {
  const Index patch = coils * EntriesOf(PatchOf(coils, shape));
  // A narrower centre may give a patch that is nearer the limit.
  const Index size = std::max(patch, kLargestPatch);
  return 16 * coils * EntriesOf(shape) + 80 * size * size;
}

}  // namespace pursuit
