#ifndef PURSUIT_CORE_KERNELS_HADAMARD_H_
#define PURSUIT_CORE_KERNELS_HADAMARD_H_

#include "core/kernels/vector.h"

namespace pursuit {

// out = scale·H·in, where H is the ±1 Walsh-Hadamard matrix in Sylvester order. The size is a
// power of two. `out` may be `in`.
void Hadamard(View in, double scale, Span out);

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_HADAMARD_H_
