#ifndef PURSUIT_CORE_OPERATORS_INSTRUMENTS_FOURIER_FORM_H_
#define PURSUIT_CORE_OPERATORS_INSTRUMENTS_FOURIER_FORM_H_

#include "core/kernels/image_fourier.h"
#include "core/operators/operator.h"

namespace pursuit {

// An operator on an image that the Fourier transform F makes diagonal: A = V*·diag(gain)·F, with a
// real gain ≥ 0 and a V that keeps lengths. Every regularised inverse of it is closed-form.
class FourierForm : public Operator {
 public:
  const ImageFourier& fourier() const { return fourier_; }
  View gain() const { return gain_; }

  // V·y and V*·spectra, for any number of vectors end to end. Lower overwrites its spectra.
  virtual void Lift(View y, Span spectra) const = 0;
  virtual void Lower(Span spectra, Span y) const = 0;

  double Cost() const override { return 40 * static_cast<double>(cols()); }

 protected:
  FourierForm(Index rows, Index cols, ImageFourier fourier, Vector gain);

 private:
  void Amplify() const;
  void DoApply(View x, Span y) const override;
  void DoAdjoint(View y, Span x) const override;

  ImageFourier fourier_;
  Vector gain_;
  mutable Vector spectrum_;
};

// What solvers can use of an image operator's structure. At most one of the three is set.
struct OperatorSpectrum {
  bool present() const { return exact || cosine_power || nearly_circulant; }

  Grid grid;
  std::shared_ptr<const FourierForm> exact;
  // For a blur that does not wrap around: about the diagonal of A*A in the cosine basis.
  std::shared_ptr<const Vector> cosine_power;
  // A*A is close to a convolution, as a scanner's is.
  bool nearly_circulant = false;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_INSTRUMENTS_FOURIER_FORM_H_
