// Convolution of a whole array with a kernel, by the Fourier transform or directly.

#ifndef PURSUIT_CORE_OPERATORS_INSTRUMENTS_CONVOLUTION_H_
#define PURSUIT_CORE_OPERATORS_INSTRUMENTS_CONVOLUTION_H_

#include "core/operators/instruments/fourier_form.h"

namespace pursuit {

inline Index Wrap(Index i, Index length) { return (i % length + length) % length; }

// A kernel whose values are to be divided by `scale`, with as many axes as the array that it acts
// on.
struct Kernel {
  const Array& values;
  Shape taps;
  double scale;
};

// The cyclic convolution in which the tap at `origin` has no shift.
std::shared_ptr<const FourierForm> MakeCyclicConvolution(const Kernel& kernel, const Shape& origin,
                                                         const Shape& shape);

// The same with the last tap as the origin, but right only where the kernel does not wrap around.
// Null if the kernel is complex, or so long that the Fourier transform is faster.
OperatorPtr MakeDirectConvolution(const Kernel& kernel, const Shape& shape);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_INSTRUMENTS_CONVOLUTION_H_
