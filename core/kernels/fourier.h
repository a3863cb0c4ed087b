// Unnormalised discrete Fourier transforms. This is the only door to FFTW, which is under the GPL.
//
// FFTW is the default. The other transforms each serve a case that it serves badly:
//   SplitFourier      a very long line, because a call of FFTW cannot be cancelled;
//   ChirpFourier      the same, if the length has a large prime factor;
//   ScrambledFourier  a power of two, where the order of the frequencies does not matter;
//   BundleFourier     many short lines, one in each SIMD lane.
// FourierPlan picks the first two by itself. Three classes choose among these, and have no
// butterflies of their own: LineTransform for one line, ImageFourier for whole images, and
// PaddedFourier for an image on a larger grid.

#ifndef PURSUIT_CORE_KERNELS_FOURIER_H_
#define PURSUIT_CORE_KERNELS_FOURIER_H_

#include <memory>

#include "core/kernels/memory.h"
#include "core/kernels/vector.h"

namespace pursuit {

// The least length from this one on that has no prime factors but 2, 3 and 5.
Index QuickLength(Index length);

class ChirpFourier;
class SplitFourier;

// Here, unlike elsewhere in the core, complex entries are pairs with the real part first.
class FourierPlan {
 public:
  enum class Kind {
    kForward,      // Complex to complex, with e^(−2πi·jk/n).
    kBackward,     // Complex to complex, with e^(+2πi·jk/n).
    kRealForward,  // Real to the first n/2 + 1 frequencies along the last axis.
    kRealBackward  // The reverse of that. Overwrites its input.
  };

  // Plans come from FFTW's estimate, never from timing, so that rounding repeats from run to run.
  // They are cached, and may be run by many threads at once.
  FourierPlan(Kind kind, const Shape& shape);

  // The two do not overlap, and both start where Aligned says that they may.
  void Run(const double* in, double* out) const;

  // True of the start of every Vector.
  static bool Aligned(const double* data);

 private:
  struct Plan;

  Kind kind_;
  // One of these three.
  std::shared_ptr<const Plan> plan_;
  std::shared_ptr<const ChirpFourier> chirp_;
  std::shared_ptr<const SplitFourier> split_;
  MemoryCharge tables_{0};  // FFTW's.
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_FOURIER_H_
