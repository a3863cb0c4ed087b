// The unnormalised DFT of the lines of a bundle. With a line in each lane no butterfly needs a
// shuffle, whatever the length, so for the many short lines of an image this is several times as
// fast as FFTW. FFTW takes the other cases, in bundles of one line.

#ifndef PURSUIT_CORE_KERNELS_BUNDLE_FOURIER_H_
#define PURSUIT_CORE_KERNELS_BUNDLE_FOURIER_H_

#include "core/kernels/bundle.h"
#include "core/kernels/fourier.h"

namespace pursuit {

class BundleFourier {
 public:
  // Whether `lines` lines of this length are taken in wide bundles.
  static bool IsWide(Index length, Index lines);

  BundleFourier(Index length, Index lines);

  Index length() const { return std::ssize(places_); }
  Index width() const { return plans_.empty() ? Bundle::kWidest : 1; }
  // The entry in which Forward leaves each frequency.
  const Positions& places() const { return places_; }

  // Entry length() of it is free for the caller's use between transforms.
  Bundle MakeBundle() const;

  // With e^(−2πi·jk/n).
  void Forward(Bundle& bundle) const;
  void Adjoint(Bundle& bundle) const;

  // For a wide bundle whose two parts each held a real line: takes their spectra apart, after
  // Forward. For 0 < k < n/2 and such a spectrum Z, the place of k gets √2·Re(wZ[k]) and that of
  // n − k gets −√2·Im(wZ[k]), where `phases` has the two parts of w for each k from 0. It keeps
  // lengths, and Fold is its inverse.
  void Unfold(View phases, Bundle& bundle) const;
  void Fold(View phases, Bundle& bundle) const;

 private:
  void Run(bool adjoint, Bundle& bundle) const;

  std::vector<int> radices_;
  std::vector<double> roots_;  // The two parts of e^(−2πi·j/n).
  Positions places_;
  std::vector<FourierPlan> plans_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_BUNDLE_FOURIER_H_
