// Rows of the orthonormal n×n transforms. `rows` are distinct and rising.

#ifndef PURSUIT_CORE_OPERATORS_PARTIAL_TRANSFORMS_H_
#define PURSUIT_CORE_OPERATORS_PARTIAL_TRANSFORMS_H_

#include "core/operators/operator.h"

namespace pursuit {

// Sylvester order. n is a power of two.
OperatorPtr MakePartialHadamard(Index n, const Positions& rows);

// The DCT-II, of an input whose entry j stands at CosinePosition(n, j).
OperatorPtr MakePartialCosine(Index n, const Positions& rows);

// Even entries rise from the front and odd ones from the back, which turns the DCT into a real FFT
// of the same length (Makhoul, "A Fast Cosine Transform in One and Two Dimensions").
inline Position CosinePosition(Index n, Index j) {
  return static_cast<Position>(j % 2 == 0 ? j / 2 : n - 1 - j / 2);
}

// The DFT, a complex operator.
OperatorPtr MakePartialFourier(Index n, Positions rows);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_PARTIAL_TRANSFORMS_H_
