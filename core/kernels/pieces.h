// Cuts a long pass over vectors into pieces for the solve's threads.

#ifndef PURSUIT_CORE_KERNELS_PIECES_H_
#define PURSUIT_CORE_KERNELS_PIECES_H_

#include <algorithm>
#include <array>
#include <numeric>

#include "core/kernels/execution.h"

namespace pursuit {

inline constexpr Index kMostPieces = 64;

// Below this many entries a piece takes less time than handing it to a thread.
inline constexpr Index kShortestPiece = Index{1} << 16;

// Pieces start at multiples of this, and so of every vector width.
inline constexpr Index kPieceStep = 1024;

inline Index PieceLength(Index size) {
  return std::max(kShortestPiece, (size / kMostPieces / kPieceStep + 1) * kPieceStep);
}

// Calls body(begin, end) on pieces that cover [0, size).
template <typename Body>
void ForEachPiece(Index size, Body body) {
  if (size <= kShortestPiece) return body(Index{0}, size);
  const Index length = PieceLength(size);
  ParallelFor((size + length - 1) / length,
              [&](Index i) { body(i * length, std::min(size, (i + 1) * length)); });
}

// The same for a pass so long that a cancel cannot wait for its end.
template <typename Body>
void ForEachPieceOrAbandon(Index size, Body body) {
  constexpr Index kStretch = 8 * kShortestPiece;
  for (Index first = 0; first < size; first += kStretch) {
    AbandonIfOverdue();
    ForEachPiece(std::min(kStretch, size - first),
                 [&](Index begin, Index end) { body(first + begin, first + end); });
  }
}

// Calls body(begin, end) on pieces that cover `count` lines of `length` entries, on the solve's
// threads. A piece starts at a multiple of 16 lines.
template <typename Body>
void ForEachBand(Index count, Index length, Body body) {
  const Index lines = (PieceLength(count * length) / length + 16) / 16 * 16;
  ParallelFor((count + lines - 1) / lines,
              [&](Index i) { body(i * lines, std::min(count, (i + 1) * lines)); });
}

// Joins the values of body(begin, end) in a fixed order, starting from 0.
template <typename Body, typename Join = std::plus<>>
auto JoinPieces(Index size, Body body, Join join = {}) {
  using Value = decltype(body(size, size));
  if (size <= kShortestPiece) return body(Index{0}, size);
  std::array<Value, kMostPieces> values{};
  ForEachPiece(
      size, [&](Index begin, Index end) { values[begin / PieceLength(size)] = body(begin, end); });
  return std::accumulate(values.begin(), values.end(), Value{}, join);
}

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_PIECES_H_
