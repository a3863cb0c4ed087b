// Systems with a lower triangular matrix L. What lies above its diagonal is not read.

#ifndef PURSUIT_CORE_LINALG_TRIANGULAR_H_
#define PURSUIT_CORE_LINALG_TRIANGULAR_H_

#include "core/kernels/matrix.h"

namespace pursuit {

// B ← op(L)⁻¹·B.
void SolveLower(MatrixView L, Transpose transpose, MatrixSpan B);

// B ← B·op(L)⁻¹.
void DivideByLower(MatrixView L, Transpose transpose, MatrixSpan B);

}  // namespace pursuit

#endif  // PURSUIT_CORE_LINALG_TRIANGULAR_H_
