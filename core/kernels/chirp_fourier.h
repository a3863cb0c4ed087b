#ifndef PURSUIT_CORE_KERNELS_CHIRP_FOURIER_H_
#define PURSUIT_CORE_KERNELS_CHIRP_FOURIER_H_

#include "core/kernels/fourier.h"
#include "core/kernels/scrambled_fourier.h"

namespace pursuit {

// The DFT of any length as a convolution with a chirp, whose length is a power of two (Bluestein).
// FFTW takes seconds over a long transform with a large prime factor, and cannot be stopped. This
// can be abandoned, in its set-up too.
class ChirpFourier {
 public:
  // Whether n is long, and has a large prime factor.
  static bool Suits(Index n);

  explicit ChirpFourier(Index n);

  Index length() const { return n_; }

  // As FourierPlan::Run.
  void Run(FourierPlan::Kind kind, const double* in, double* out) const;

 private:
  // The forward transform of the entries load(j), whose first `count` go to store(k, value).
  template <typename Load, typename Store>
  void Transform(Load load, Index count, Store store) const;

  Index n_;
  Index padded_;
  ScrambledFourier fourier_;
  Vector chirp_;   // e^(−πi·j²/n), in pairs.
  Vector filter_;  // The scrambled spectrum of its conjugate, divided by `padded_`.
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_CHIRP_FOURIER_H_
