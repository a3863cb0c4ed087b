#ifndef PURSUIT_CORE_KERNELS_IMAGE_FOURIER_H_
#define PURSUIT_CORE_KERNELS_IMAGE_FOURIER_H_

#include <optional>

#include "core/kernels/fourier.h"
#include "core/kernels/grid.h"
#include "core/kernels/line_fourier.h"

namespace pursuit {

// The 2-D Fourier transform of real or complex images, scaled so that it keeps lengths.
//
// A spectrum is two planes, and is transposed: frequency (u down, v across) is entry v·rows + u.
// That saves moving the data back, and makes both passes run along contiguous lines, which is
// several times faster than a 2-D plan that was not found by timing. A real image keeps only
// v ≤ cols/2, with √2 on the entries that stand for two.
class ImageFourier {
 public:
  ImageFourier(const Grid& grid, bool is_complex);

  const Grid& grid() const { return grid_; }
  // The entries of one plane of a spectrum.
  Index frequencies() const { return lines_ * grid_.rows; }
  // The doubles in the spectra of images that take `size` doubles.
  Index SpectrumSize(Index size) const { return size / image_size() * 2 * frequencies(); }

  // Each takes any number of images, end to end. The inverse overwrites its spectra.
  void Forward(View images, Span spectra) const;
  void Inverse(Span spectra, Span images) const;

  // The transform of one image without any scaling: the eigenvalues of convolution with it.
  Vector Eigenvalues(View image) const;
  // Those of the cyclic Laplacian, as one plane.
  Vector Laplacian() const;

 private:
  Index image_size() const { return grid_.size() * (is_complex_ ? 2 : 1); }
  // The factor on line v of the unscaled transform.
  double LineScale(Index v) const;
  void ForwardRows(const double* image, double* spectrum) const;
  void InverseRows(const double* spectrum, double* image) const;
  void TransformLines(bool inverse, double* spectrum) const;

  Grid grid_;
  bool is_complex_;
  Index lines_;
  FourierPlan row_forward_;
  FourierPlan row_backward_;
  FourierPlan line_forward_;
  FourierPlan line_backward_;
  // These take the plans' place where they suit.
  std::optional<LineFourier> packed_rows_;
  std::optional<LineFourier> packed_lines_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_IMAGE_FOURIER_H_
