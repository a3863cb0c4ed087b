#include "core/tasks/folds.h"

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

}  // namespace pursuit
