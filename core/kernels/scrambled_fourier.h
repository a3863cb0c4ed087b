// The unnormalised DFT of a power-of-two length, with its output left in the order in which the
// butterflies make it. A partial transform picks its rows anyway, and without the reordering this
// is several times as fast as FFTW.

#ifndef PURSUIT_CORE_KERNELS_SCRAMBLED_FOURIER_H_
#define PURSUIT_CORE_KERNELS_SCRAMBLED_FOURIER_H_

#include <bit>
#include <cstdint>

#include "core/kernels/matrix.h"

namespace pursuit {

// The lowest log₂(n) bits of i, in reverse.
Index ReversedBits(Index n, Index i);

class ScrambledFourier {
 public:
  static bool Serves(Index n) {
    return n >= 64 && std::has_single_bit(static_cast<std::uint64_t>(n));
  }

  // Complex entries lie as eight real parts, then their eight imaginary parts. These give the place
  // of the real part of input entry j and of frequency k.
  static constexpr Index kToImaginary = 8;
  static Index InputPlace(Index j) { return j + (j & ~Index{7}); }
  Index OutputPlace(Index k) const;

  explicit ScrambledFourier(Index n);

  // With e^(−2πi·jk/n). `out` may be `in`.
  void Forward(View in, Span out) const;
  // The adjoint of that, in place.
  void Backward(Span data) const;

 private:
  MatrixView table() const { return {factors_, factors_.size() / 6}; }

  Index n_;
  // Row b of the table has the real and imaginary parts of the factors that split block b and its
  // first half and quarter.
  Vector factors_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_SCRAMBLED_FOURIER_H_
