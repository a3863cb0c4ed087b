#ifndef PURSUIT_CORE_KERNELS_RANDOM_H_
#define PURSUIT_CORE_KERNELS_RANDOM_H_

#include <cstdint>

#include "core/kernels/vector.h"

namespace pursuit {

// Steele, Lea and Flood's SplitMix64. Seeded operators are defined by it, so it must never change.
class SplitMix64 {
 public:
  explicit SplitMix64(std::uint64_t state) : state_(state) {}

  std::uint64_t Next() {
    state_ += 0x9E3779B97F4A7C15;
    std::uint64_t z = (state_ ^ (state_ >> 30)) * 0xBF58476D1CE4E5B9;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
    return z ^ (z >> 31);
  }

  // Uniform on [−1, 1).
  double NextSigned() { return static_cast<double>(Next() >> 11) * 0x1p-52 - 1; }

 private:
  std::uint64_t state_;
};

// A fixed vector with no structure, to probe an operator with.
inline Vector ProbeVector(Index size, std::uint64_t seed = 1) {
  SplitMix64 random(seed);
  Vector probe = Vector::Uninitialized(size);
  for (double& entry : probe) entry = random.NextSigned();
  return probe;
}

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_RANDOM_H_
