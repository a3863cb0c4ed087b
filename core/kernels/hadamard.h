#ifndef PURSUIT_CORE_KERNELS_HADAMARD_H_
#define PURSUIT_CORE_KERNELS_HADAMARD_H_

#include "absl/functional/function_ref.h"
#include "core/kernels/vector.h"

namespace pursuit {

// out = scale·H·in, where H is the ±1 Walsh-Hadamard matrix in Sylvester order. The size is a
// power of two. `out` may be `in`.
void Hadamard(View in, double scale, Span out);

// x ← H·f(scale·H·x), times last(s). `middle` applies f to a range of the spectrum while that is
// in the cache, and s is the sum of what it returns. A range starts at a multiple of kMiddleStep.
inline constexpr Index kMiddleStep = 4096;
struct HadamardMiddle {
  double scale;
  absl::FunctionRef<double(Index begin, Index end)> middle;
  absl::FunctionRef<double(double)> last;
};
void HadamardThereAndBack(const HadamardMiddle& work, Span x);

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_HADAMARD_H_
