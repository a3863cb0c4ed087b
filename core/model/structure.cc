#include "core/model/structure.h"

#include "core/kernels/arithmetic.h"

namespace pursuit {

void Structure::ClipSignal(Span signal) const {
  for (Index plane = 0; nonneg && plane < planes; ++plane) {
    const bool imaginary = IsImaginary(plane);
    for (double& value : Part(signal, plane, grid.size())) {
      if (imaginary || value < 0) value = 0;
    }
  }
}

void Structure::EnforceSigns(Span x) const {
  if (!nonneg || !synthesis) return ClipSignal(x);
  Vector signal = Vector::Uninitialized(synthesis->rows());
  synthesis->Apply(x, signal);
  Vector change = signal;
  ClipSignal(change);
  Subtract(change, signal, change);
  Vector spread = Vector::Uninitialized(synthesis->cols());
  synthesis->Adjoint(change, spread);
  AddScaled(1, spread, x);
}

}  // namespace pursuit
