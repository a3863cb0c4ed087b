// Wavelet transforms along some axes of a grid. docs/images.md gives the order of the coefficients.

#ifndef PURSUIT_CORE_OPERATORS_TRANSFORMS_WAVELETS_H_
#define PURSUIT_CORE_OPERATORS_TRANSFORMS_WAVELETS_H_

#include "core/kernels/grid.h"
#include "core/operators/operator.h"

namespace pursuit {

enum class Wavelet { kHaar, kDb4 };

// The periodic wavelet transform. It is orthonormal on any shape: on an odd length the last sample
// joins the coarse half as it is.
OperatorPtr MakeWaveletBasis(Wavelet wavelet, const Grid& grid, const std::vector<int>& axes,
                             int levels);

// The analysis P of the undecimated cyclic Haar frame, with P*P = I. Each band is one plane.
OperatorPtr MakeHaarFrame(const Grid& grid, const std::vector<int>& axes, int levels);
Index HaarFrameBands(const std::vector<int>& axes, int levels);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_TRANSFORMS_WAVELETS_H_
