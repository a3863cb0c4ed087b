#include "core/kernels/chirp_fourier.h"

#include <bit>
#include <cmath>
#include <numbers>

#include "core/kernels/pair.h"
#include "core/kernels/pieces.h"

namespace pursuit {
namespace {

// FFTW takes less than a tenth of a second for any shorter length.
constexpr Index kShortest = Index{1} << 18;
constexpr Index kLargestQuickPrime = 31;
constexpr Index kIm = ScrambledFourier::kToImaginary;

// Entry j of a vector in ScrambledFourier's layout.
Pair EntryAt(const Vector& runs, Index j) {
  const Index place = ScrambledFourier::InputPlace(j);
  return {runs[place], runs[place + kIm]};
}

template <typename Entry>
void SetEntries(Vector& runs, Entry entry) {
  ForEachPieceOrAbandon(runs.size() / 2, [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      const Pair value = entry(j);
      const Index place = ScrambledFourier::InputPlace(j);
      runs[place] = value.re;
      runs[place + kIm] = value.im;
    }
  });
}

}  // namespace

bool ChirpFourier::Suits(Index n) {
  if (n < kShortest) return false;
  for (Index factor = 2; factor <= kLargestQuickPrime; ++factor) {
    while (n % factor == 0) n /= factor;
  }
  return n > 1;
}

ChirpFourier::ChirpFourier(Index n)
    : n_(n),
      padded_(static_cast<Index>(std::bit_ceil(static_cast<std::uint64_t>(2 * n - 1)))),
      fourier_(padded_),
      chirp_(Vector::Uninitialized(2 * n)),
      filter_(Vector::Uninitialized(2 * padded_)) {
  ForEachPieceOrAbandon(n, [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      // j² is reduced exactly to [−n, n), so that the angle keeps all its digits.
      const Index turn = (j * j + n) % (2 * n) - n;
      const double angle = -std::numbers::pi * static_cast<double>(turn) / static_cast<double>(n);
      SetPair(chirp_.data(), j, {std::cos(angle), std::sin(angle)});
    }
  });
  const Pair scale{1 / static_cast<double>(padded_)};
  SetEntries(filter_, [&](Index j) {
    const Index lag = std::min(j, padded_ - j);
    return lag < n ? scale * PairAt(chirp_.data(), lag).Conjugate() : Pair();
  });
  fourier_.Forward(filter_, filter_);
}

template <typename Load, typename Store>
void ChirpFourier::Transform(Load load, Index count, Store store) const {
  const double* chirp = chirp_.data();
  Vector work = Vector::Uninitialized(2 * padded_);
  SetEntries(work, [&](Index j) { return j < n_ ? load(j) * PairAt(chirp, j) : Pair(); });
  fourier_.Forward(work, work);
  SetEntries(work, [&](Index k) { return EntryAt(work, k) * EntryAt(filter_, k); });
  fourier_.Backward(work);
  ForEachPieceOrAbandon(count, [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) store(k, EntryAt(work, k) * PairAt(chirp, k));
  });
}

// A backward transform is the forward one between two conjugations.
void ChirpFourier::Run(FourierPlan::Kind kind, const double* in, double* out) const {
  const auto store = [=](Index k, Pair value) { SetPair(out, k, value); };
  switch (kind) {
    case FourierPlan::Kind::kForward:
      return Transform([=](Index j) { return PairAt(in, j); }, n_, store);
    case FourierPlan::Kind::kBackward:
      return Transform([=](Index j) { return PairAt(in, j).Conjugate(); }, n_,
                       [=](Index k, Pair value) { store(k, value.Conjugate()); });
    case FourierPlan::Kind::kRealForward:
      return Transform([=](Index j) { return Pair{in[j]}; }, n_ / 2 + 1, store);
    case FourierPlan::Kind::kRealBackward:
      return Transform(
          [&](Index j) { return 2 * j <= n_ ? PairAt(in, j).Conjugate() : PairAt(in, n_ - j); }, n_,
          [=](Index k, Pair value) { out[k] = value.re; });
  }
}

}  // namespace pursuit
