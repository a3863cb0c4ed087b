#include "core/operators/seeded.h"

#include <numeric>
#include <utility>

#include "core/kernels/random.h"

namespace pursuit {
namespace {

// The first `count` of 0 … n − 1 after shuffle steps at first … count − 1.
Positions Shuffled(Index n, Index first, Index count, std::uint64_t state) {
  Positions items(n);
  std::iota(items.begin(), items.end(), 0);
  SplitMix64 random(state);
  for (Index i = first; i < count; ++i) {
    std::swap(items[i], items[i + random.Next() % static_cast<std::uint64_t>(n - i)]);
  }
  items.resize(count);
  items.shrink_to_fit();
  return items;
}

}  // namespace

Positions SeededRows(Index n, Index m, std::uint64_t seed) { return Shuffled(n, 1, m, seed); }

Positions SeededColumns(Index n, std::uint64_t seed) { return Shuffled(n, 0, n, ~seed); }

}  // namespace pursuit
