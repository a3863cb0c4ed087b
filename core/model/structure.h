#ifndef PURSUIT_CORE_MODEL_STRUCTURE_H_
#define PURSUIT_CORE_MODEL_STRUCTURE_H_

#include "core/kernels/grid.h"
#include "core/operators/fourier_form.h"

namespace pursuit {

// How an instance is built around its signal. Every operator here acts on all planes.
//
//   prior                       x is              A is                  the penalty is of
//   l1                          the signal        sensing               x
//   unitary, frame-synthesis    the coefficients  sensing·synthesis     x
//   analysis                    the signal        sensing               analysis·x
struct Structure {
  // Whether a proof needs a dual field beside y.
  bool has_field() const { return analysis != nullptr || nonneg; }

  // Whether plane `plane` of the signal is an imaginary part.
  bool IsImaginary(Index plane) const { return is_complex && plane % 2 == 1; }

  // Moves x the least that makes its signal real and nonnegative, if `nonneg` asks for that.
  void EnforceSigns(Span x) const;
  // The same for the signal itself.
  void ClipSignal(Span signal) const;

  OperatorPtr sensing;
  // Of sensing's block.
  OperatorSpectrum spectrum;
  // At most one of these is set. synthesis·synthesis* = I, and unless `is_gradient`,
  // analysis*·analysis = I.
  OperatorPtr synthesis;
  OperatorPtr analysis;
  bool is_gradient = false;
  // The signal is real and nonnegative, which the penalty cannot see to.
  bool nonneg = false;

  Grid grid;
  Index planes = 1;
  bool is_complex = false;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_STRUCTURE_H_
