#ifndef PURSUIT_CORE_KERNELS_SUBSET_H_
#define PURSUIT_CORE_KERNELS_SUBSET_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/kernels/vector.h"

namespace pursuit {

// A set of positions in a vector, one bit each, that moves values between the full vector and the
// packed list of its members, in rising order, at the speed of a copy.
class Subset {
 public:
  // `members` are distinct, and below `size`.
  Subset(Index size, std::span<const Position> members);

  Index size() const { return size_; }
  Index count() const { return before_.back(); }

  void Gather(View full, Span packed) const;
  // The other entries of `full` become zero.
  void Scatter(View packed, Span full) const;
  // Scatters `packed` less the members of `full`, on a range whose ends are multiples of kStep or
  // the size. Returns the sum of the squares.
  static constexpr Index kStep = 1024;
  double SubtractFrom(View packed, Index begin, Index end, Span full) const;

 private:
  // The part of `packed` for such a range.
  template <typename Values>
  Values Members(Values packed, Index begin, Index end) const;

  Index size_;
  std::vector<std::uint8_t> bits_;
  std::vector<Index> before_;  // The number of members before each step, then their total.
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_SUBSET_H_
