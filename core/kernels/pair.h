#ifndef PURSUIT_CORE_KERNELS_PAIR_H_
#define PURSUIT_CORE_KERNELS_PAIR_H_

#include "core/api/array.h"

namespace pursuit {

// A complex number. Unlike that of std::complex, its product spends no time on infinities.
struct Pair {
  Pair operator*(Pair other) const {
    return {re * other.re - im * other.im, re * other.im + im * other.re};
  }
  Pair Conjugate() const { return {re, -im}; }

  double re = 0;
  double im = 0;
};

// Entry j of an array that holds each real part before its imaginary part.
inline Pair PairAt(const double* pairs, Index j) { return {pairs[2 * j], pairs[2 * j + 1]}; }

inline void SetPair(double* pairs, Index j, Pair value) {
  pairs[2 * j] = value.re;
  pairs[2 * j + 1] = value.im;
}

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_PAIR_H_
