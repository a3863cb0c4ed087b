#ifndef PURSUIT_CORE_KERNELS_LINE_TRANSFORM_H_
#define PURSUIT_CORE_KERNELS_LINE_TRANSFORM_H_

#include <optional>

#include "core/kernels/fourier.h"
#include "core/kernels/scrambled_fourier.h"

namespace pursuit {

// The unnormalised DFT of one line whose real and imaginary parts lie apart. It uses
// ScrambledFourier where that serves, and otherwise FFTW, so Order tells where each frequency is. A
// real line keeps those up to half its length, in order, with √2 on each that stands for two.
class LineTransform {
 public:
  LineTransform(Index length, bool is_real);

  Index length() const { return length_; }
  Index frequencies() const { return is_real_ ? length_ / 2 + 1 : length_; }
  // The frequency at each place of a spectrum.
  Positions Order() const;

  Vector MakeScratch() const { return Vector::Uninitialized(2 * Half()); }

  // Each result is multiplied by `scale`, and may replace the input. A real line has no `im`.
  void Forward(const double* re, const double* im, double scale, double* spectrum_re,
               double* spectrum_im, Span scratch) const;
  // The adjoint of Forward. It may overwrite the spectrum.
  void Adjoint(double* spectrum_re, double* spectrum_im, double scale, double* re, double* im,
               Span scratch) const;

 private:
  // The aligned size of each half of the scratch space: the input, and the output.
  Index Half() const { return (2 * length_ + 15) / 8 * 8; }
  // Multiplies the frequencies of a real line that stand only for themselves.
  void ScaleEnds(double factor, double* re, double* im) const;

  Index length_;
  bool is_real_;
  // Either this, or FFTW's two plans.
  std::optional<ScrambledFourier> scrambled_;
  std::vector<FourierPlan> plans_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_LINE_TRANSFORM_H_
