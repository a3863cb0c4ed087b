// Systems with a lower triangular matrix L. What lies above its diagonal is not read.

#ifndef PURSUIT_CORE_KERNELS_TRIANGULAR_H_
#define PURSUIT_CORE_KERNELS_TRIANGULAR_H_

#include "core/kernels/matrix.h"

namespace pursuit {

// B ← op(L)⁻¹·B.
void SolveLower(MatrixView L, Side side, MatrixSpan B);

// B ← B·op(L)⁻¹.
void DivideByLower(MatrixView L, Side side, MatrixSpan B);

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_TRIANGULAR_H_
