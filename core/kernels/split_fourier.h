#ifndef PURSUIT_CORE_KERNELS_SPLIT_FOURIER_H_
#define PURSUIT_CORE_KERNELS_SPLIT_FOURIER_H_

#include "core/kernels/fourier.h"
#include "core/kernels/vector.h"

namespace pursuit {

// A very long DFT whose length has only small factors, as short ones by FFTW along the two sides of
// a table (Bailey's four steps). One call of FFTW would take too long for a cancel to wait for it.
// This can be abandoned between the short ones.
class SplitFourier {
 public:
  // For a length that ChirpFourier does not suit.
  static bool Suits(FourierPlan::Kind kind, Index n);

  SplitFourier(FourierPlan::Kind kind, Index n);

  // As FourierPlan::Run.
  void Run(const double* in, double* out) const;

 private:
  void RunComplex(const double* in, double* out) const;

  // Calls store(first, count, spectra) on the transforms of each few columns of a table of pairs.
  template <typename Store>
  static void TransformColumns(const FourierPlan& plan, const double* table, Index rows,
                               Index columns, Store store);

  FourierPlan::Kind kind_;
  Index rows_;
  Index columns_;
  FourierPlan down_;
  FourierPlan across_;
  // In pairs: the first kFine powers of the root of unity, and the powers of its kFine-th power.
  // Each twiddle factor is a product of one from each, so the tables stay small.
  Vector fine_;
  Vector coarse_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_SPLIT_FOURIER_H_
