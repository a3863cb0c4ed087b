// Exponentials and logarithms of whole vectors, to a few units in the last place, on one thread.
// The output may be the input.

#ifndef PURSUIT_CORE_KERNELS_ELEMENTARY_H_
#define PURSUIT_CORE_KERNELS_ELEMENTARY_H_

#include "core/kernels/vector.h"

namespace pursuit {

// Takes v within ±700, so that the result is neither zero nor infinite.
void Exp(View v, Span out);
// Takes v as at least 1e-300.
void Log(View v, Span out);
// log(1 + v), for v above −1.
void Log1p(View v, Span out);
// log(1 + eᵛ).
void Softplus(View v, Span out);
// The derivative of that, 1/(1 + e⁻ᵛ), and its own.
void Sigmoid(View v, Span out, Span slopes);

// Below this size, the two remainders would lose digits as differences, and have series instead.
inline constexpr double kSmallArgument = 0.03;

// eᵛ − 1 − v.
inline double SmallExpRemainder(double v) {
  double sum = 1;
  for (const double inverse : {1. / 9, 1. / 8, 1. / 7, 1. / 6, 1. / 5, 1. / 4, 1. / 3})
    sum = 1 + sum * v * inverse;
  return sum * v * v / 2;
}

// v − log(1 + v).
inline double SmallLogRemainder(double v) {
  double sum = 0;
  for (const double inverse : {.1, 1. / 9, 1. / 8, 1. / 7, 1. / 6, .2, .25, 1. / 3, .5})
    sum = inverse - sum * v;
  return sum * v * v;
}

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_ELEMENTARY_H_
