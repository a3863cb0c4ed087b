// Rows of the orthonormal n×n transforms. `rows` are distinct. The Hadamard transform needs them
// rising, and the others are fastest with them in the order of ScrambledFourier's output.

#ifndef PURSUIT_CORE_OPERATORS_TRANSFORMS_PARTIAL_TRANSFORMS_H_
#define PURSUIT_CORE_OPERATORS_TRANSFORMS_PARTIAL_TRANSFORMS_H_

#include "core/kernels/scrambled_fourier.h"
#include "core/operators/operator.h"

namespace pursuit {

// Sylvester order. n is a power of two.
OperatorPtr MakePartialHadamard(Index n, const Positions& rows);

// The DCT-II, of an input whose entry j stands at CosinePosition(n, j).
OperatorPtr MakePartialCosine(Index n, const Positions& rows);

inline bool HasFastCosine(Index n) { return n % 2 == 0 && ScrambledFourier::Serves(n / 2); }

// Even entries rise from the front and odd ones from the back, which turns the DCT into a real FFT
// of the same length (Makhoul, "A Fast Cosine Transform in One and Two Dimensions").
inline Position MakhoulPosition(Index n, Index j) {
  return static_cast<Position>(j % 2 == 0 ? j / 2 : n - 1 - j / 2);
}

// The same, in ScrambledFourier's layout if the transform uses that.
inline Position CosinePosition(Index n, Index j) {
  const Position i = MakhoulPosition(n, j);
  if (!HasFastCosine(n)) return i;
  return static_cast<Position>(ScrambledFourier::InputPlace(i / 2) +
                               i % 2 * ScrambledFourier::kToImaginary);
}

// The DFT, a complex operator.
OperatorPtr MakePartialFourier(Index n, Positions rows);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_TRANSFORMS_PARTIAL_TRANSFORMS_H_
