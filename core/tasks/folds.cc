#include "core/tasks/folds.h"

#include <algorithm>

#include "core/kernels/random.h"

namespace pursuit {

Positions DealFolds(Index samples, Index folds, std::uint64_t seed) {
  Positions fold_of(samples);
  for (Index i = 0; i < samples; ++i) fold_of[i] = static_cast<Position>(i % folds);
  SplitMix64 random(seed);
  for (Index i = 0; i < samples; ++i) {
    std::swap(fold_of[i], fold_of[i + static_cast<Index>(random.Next() % (samples - i))]);
  }
  return fold_of;
}

Positions DealFoldsByClass(View labels, Index folds, std::uint64_t seed) {
  const Index first = std::ranges::count(labels, labels.front());
  const Positions deals[] = {DealFolds(first, folds, seed),
                             DealFolds(std::ssize(labels) - first, folds, ~seed)};
  Index dealt[] = {0, 0};
  Positions fold_of;
  for (const double label : labels) {
    const int k = label == labels.front() ? 0 : 1;
    // The second class goes on from the fold at which the first stopped.
    fold_of.push_back(static_cast<Position>((deals[k][dealt[k]++] + k * first) % folds));
  }
  return fold_of;
}

}  // namespace pursuit
