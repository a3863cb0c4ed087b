#include "core/operators/transforms/seeded.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "core/kernels/execution.h"
#include "core/kernels/random.h"

namespace pursuit {
namespace {

// The first `count` of 0 … n − 1 after shuffle steps at first … count − 1.
Positions Shuffled(Index n, Index first, Index count, std::uint64_t state) {
  Positions items = LargeVector<Position>(n);
  std::iota(items.begin(), items.end(), 0);
  SplitMix64 random(state);
  // Partners are drawn some steps ahead, so that the memory fetches many at once.
  std::array<Index, 64> partners{};
  for (Index start = first; start < count; start += std::ssize(partners)) {
    AbandonIfOverdue();
    const Index end = std::min(count, start + std::ssize(partners));
    for (Index i = start; i < end; ++i) {
      partners[i - start] =
          i + static_cast<Index>(random.Next() % static_cast<std::uint64_t>(n - i));
      __builtin_prefetch(&items[partners[i - start]], 1);
    }
    for (Index i = start; i < end; ++i) std::swap(items[i], items[partners[i - start]]);
  }
  items.resize(count);
  items.shrink_to_fit();
  return items;
}

}  // namespace

Positions SeededRows(Index n, Index m, std::uint64_t seed) { return Shuffled(n, 1, m, seed); }

Positions SeededColumns(Index n, std::uint64_t seed) { return Shuffled(n, 0, n, ~seed); }

}  // namespace pursuit
