#ifndef PURSUIT_CORE_KERNELS_IMAGE_FOURIER_H_
#define PURSUIT_CORE_KERNELS_IMAGE_FOURIER_H_

#include <variant>

#include "core/kernels/bundle_fourier.h"
#include "core/kernels/grid.h"
#include "core/kernels/line_transform.h"

namespace pursuit {

// The Fourier transform of real or complex images on any grid, scaled so that it keeps lengths.
//
// A spectrum is two planes, in an order of its own, which JoinFrequencies reveals. Each pass
// transforms the last axis and writes it as the first. So all passes run along contiguous lines,
// which is several times as fast as FFTW's estimated plan for many axes. A pass uses BundleFourier
// if its lines are many and short, and otherwise LineTransform.
class ImageFourier {
 public:
  ImageFourier(const Grid& grid, bool is_complex);

  const Grid& grid() const { return grid_; }
  // The entries of one plane of a spectrum.
  Index frequencies() const { return frequencies_; }
  // The doubles in the spectra of images that take `size` doubles.
  Index SpectrumSize(Index size) const { return size / image_size() * 2 * frequencies(); }

  // Each takes any number of images, end to end. The inverse overwrites its spectra.
  void Forward(View images, Span spectra) const;
  void Inverse(Span spectra, Span images) const;

  // For each entry of a plane, the join of term(axis, frequency) over the grid's axes.
  template <typename Value, typename Term, typename Join = std::plus<>>
  std::vector<Value> JoinFrequencies(Value first, Term term, Join join = {}) const {
    // The first axis is transformed last, and stays there.
    const auto axis_at = [this](int place) { return (place + 1) % grid_.axes(); };
    Shape lengths;
    std::vector<Positions> orders;
    for (int place = 0; place < grid_.axes(); ++place) {
      lengths.push_back(std::ssize(orders.emplace_back(Order(axis_at(place)))));
    }
    return JoinAxes(
        lengths, first,
        [&](int place, Index k) { return term(axis_at(place), Index{orders[place][k]}); }, join);
  }

  // The transform of one image without any scaling: the eigenvalues of convolution with it.
  Vector Eigenvalues(View image) const;
  // The image whose Eigenvalues these are. It overwrites them.
  Vector Kernel(Span eigenvalues) const;
  // Those of the metric with cyclic differences, as one plane.
  void Eigenvalues(const Metric& metric, Span values) const;

 private:
  Index image_size() const { return grid_.size() * (is_complex_ ? 2 : 1); }
  bool IsReal(int a) const { return !is_complex_ && a + 1 == grid_.axes(); }
  // The frequencies that are kept along an axis, and the one at each place.
  Index Kept(int a) const { return IsReal(a) ? grid_.width() / 2 + 1 : grid_.lengths()[a]; }
  Positions Order(int a) const;
  // The factors that turn a plane of a spectrum into one of Eigenvalues.
  std::vector<double> Gains() const;
  // Where the pass along axis `a` leaves its result.
  double* After(int a, double* spectrum) const;
  // Transforms axis `a`, whose lines lie in the two planes of `lines`, or the reverse.
  void Pass(bool inverse, int a, double* lines, double* transformed) const;
  void PassInBundles(bool inverse, int a, double* lines, double* transformed) const;

  Grid grid_;
  bool is_complex_;
  std::vector<std::variant<LineTransform, BundleFourier>> lines_;  // For each axis.
  Index frequencies_ = 1;
  mutable Vector other_;  // For three axes and more.
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_IMAGE_FOURIER_H_
