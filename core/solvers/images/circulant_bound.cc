#include "core/solvers/images/circulant_bound.h"

#include "core/kernels/arithmetic.h"
#include "core/solvers/vectors.h"

namespace pursuit {
namespace {

// One point's response is too low between a scan's samples, where a move that is not spread over
// the image sees the nearest of them. So C is at least this many times its mean. Tuned on CT and
// MRI.
constexpr double kFloor = 1.5;
constexpr double kMargin = 1.2;

// Adds the sizes of the transform of A*A's response to one point, under a triangular window. The
// sum over the planes covers a frequency and its negative, which a complex A may weigh differently.
void AddResponse(const Signal& signal, const ImageFourier& fourier, const Shape& point, Span sum) {
  const Grid& grid = signal.grid;
  Index entry = 0;
  for (int a = 0; a < grid.axes(); ++a) entry += point[a] * grid.axis(a).inner;
  Vector unit(signal.sensing->cols());
  Vector response = Vector::Uninitialized(unit.size());
  Vector scratch;
  unit[entry] = 1;
  signal.sensing->Normal(unit, response, scratch);
  const auto triangle = [&](int a, Index k) {
    const double reach = std::max(1.0, 0.5 * static_cast<double>(grid.lengths()[a]));
    return std::max(0.0, 1 - static_cast<double>(std::abs(k - point[a])) / reach);
  };
  const std::vector<double> window = JoinAxes(grid.lengths(), 1.0, triangle, std::multiplies());
  for (Index plane = 0; plane < signal.planes; ++plane) {
    const Span values = Part(response, plane, grid.size());
    Multiply(window, values, values);
    const Vector spectrum = fourier.Eigenvalues(values);
    for (Index i = 0; i < std::ssize(sum); ++i) {
      const double im = spectrum[std::ssize(sum) + i];
      sum[i] += std::sqrt(spectrum[i] * spectrum[i] + im * im);
    }
  }
}

}  // namespace

CirculantBound::CirculantBound(const Signal& signal)
    : fourier_(signal.grid, false),
      eigenvalues_(fourier_.frequencies()),
      inverse_(eigenvalues_.size()),
      scratch_(eigenvalues_.size()),
      spectra_(fourier_.SpectrumSize(signal.sensing->cols())) {
  Shape centre = signal.grid.lengths();
  for (Index& place : centre) place /= 2;
  AddResponse(signal, fourier_, centre, eigenvalues_);
  mean_ = SumAbs(eigenvalues_) / static_cast<double>(eigenvalues_.size());
  // The centre may be all but unseen.
  const View lengths = signal.sensing->norms().columns;
  mean_ = std::max(mean_, Dot(lengths, lengths) / static_cast<double>(2 * lengths.size()));
  if (!(mean_ > 0)) mean_ = 1;
  const double floor = kFloor * mean_;
  for (double& value : eigenvalues_) value = std::max(value, floor);
}

void CirculantBound::SetMetric(const Metric& metric, double penalty) {
  metric_ = metric;
  penalty_ = penalty;
  fourier_.Eigenvalues(metric, inverse_);
  AddScaled(penalty, eigenvalues_, inverse_);
  for (double& value : inverse_) value = 1 / value;
}

void CirculantBound::Raise(double factor) {
  factor *= kMargin;
  Scale(factor, eigenvalues_, eigenvalues_);
  SetMetric(metric_, penalty_);
}

double CirculantBound::Energy() {
  double energy = 0;
  for (Index plane = 0; plane < spectra_.size() / inverse_.size(); ++plane) {
    const View values = Part(spectra_, plane, inverse_.size());
    Multiply(eigenvalues_, values, scratch_);
    energy += Dot(values, scratch_);
  }
  return energy;
}

double CirculantBound::Solve(View pull, Span d) {
  fourier_.Forward(pull, spectra_);
  MultiplyEachPlane(inverse_, spectra_);
  const double energy = Energy();
  fourier_.Inverse(spectra_, d);
  return energy;
}

double CirculantBound::Length(View v) {
  fourier_.Forward(v, spectra_);
  return std::sqrt(Energy());
}

}  // namespace pursuit
