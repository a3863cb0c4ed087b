#ifndef PURSUIT_CORE_KERNELS_GRID_H_
#define PURSUIT_CORE_KERNELS_GRID_H_

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <vector>

#include "core/kernels/pieces.h"

namespace pursuit {

inline constexpr Index kMostAxes = 4;

// An array as `outer` blocks of `length` lines of `inner` entries.
struct Axis {
  // The place of an entry along this axis.
  Index Of(Index entry) const { return entry / inner % length; }

  Index outer = 1;
  Index length = 1;
  Index inner = 1;
};

inline Axis AxisOf(const Shape& shape, Index axis) {
  Axis result{.length = shape[axis]};
  for (Index a = 0; a < axis; ++a) result.outer *= shape[a];
  for (Index a = axis + 1; a < std::ssize(shape); ++a) result.inner *= shape[a];
  return result;
}

// The layout of one plane of a row-major array. Sides of 1 change nothing in memory, so a grid
// leaves them out, and its axes are numbered without them.
class Grid {
 public:
  // Stands for a side of 1.
  static constexpr int kNoAxis = -1;

  Grid() = default;
  explicit Grid(const Shape& shape) : lengths_(shape) {
    std::erase(lengths_, 1);
    if (lengths_.empty()) lengths_ = {1};
    for (const Index length : lengths_) size_ *= length;
  }

  // The grid's number for each of these axes of the shape, or kNoAxis for a side of 1.
  static std::vector<int> Number(const Shape& shape, std::vector<int> axes) {
    for (int& a : axes) {
      a = shape[a] == 1 ? kNoAxis : a - static_cast<int>(std::count(&shape[0], &shape[a], 1));
    }
    return axes;
  }

  bool operator==(const Grid&) const = default;

  const Shape& lengths() const { return lengths_; }
  int axes() const { return static_cast<int>(lengths_.size()); }
  Axis axis(int a) const { return a == kNoAxis ? Axis{.inner = size_} : AxisOf(lengths_, a); }
  Index size() const { return size_; }
  // Rows lie along the last axis.
  Index width() const { return lengths_.back(); }
  Index rows() const { return size_ / width(); }

 private:
  Shape lengths_ = {1};
  Index size_ = 1;
};

// For each point of an array of these lengths, in order, the join of term(axis, place) over its
// axes, from `first` on.
template <typename Value, typename Term, typename Join = std::plus<>>
std::vector<Value> JoinAxes(const Shape& lengths, Value first, Term term, Join join = {}) {
  std::vector<Value> values = {first};
  for (int a = 0; a < std::ssize(lengths); ++a) {
    std::vector<Value> line(lengths[a]);
    for (Index k = 0; k < lengths[a]; ++k) line[k] = term(a, k);
    std::vector<Value> longer;
    longer.reserve(values.size() * line.size());
    for (const Value& before : values) {
      for (const Value& here : line) longer.push_back(join(before, here));
    }
    values = std::move(longer);
  }
  return values;
}

// Forward differences along some of a grid's axes, zero at the far end, in one band for each.
struct Differences {
  Grid grid;
  std::vector<int> axes;
};

// The matrix identity·I + Σ laplacian[a]·Dₐ*Dₐ on a grid, for the differences Dₐ along axis a. The
// cosine basis makes it diagonal.
struct Metric {
  void Add(double factor, const Metric& other) {
    identity += factor * other.identity;
    for (Index a = 0; a < kMostAxes; ++a) laplacian[a] += factor * other.laplacian[a];
  }

  bool has_differences() const { return std::ranges::max(laplacian) > 0; }

  // At least its largest eigenvalue.
  double Bound() const { return identity + 4 * std::reduce(laplacian.begin(), laplacian.end()); }

  // At most its least eigenvalue that is not zero. As the identity's factor, it makes the matrix
  // definite and changes little else.
  double Floor(const Grid& grid) const {
    double least = HUGE_VAL;
    for (int a = 0; a < grid.axes(); ++a) {
      const auto length = static_cast<double>(grid.lengths()[a]);
      if (laplacian[a] > 0) least = std::min(least, laplacian[a] / (length * length));
    }
    return identity + (has_differences() ? least : 0);
  }

  double identity = 0;
  std::array<double, kMostAxes> laplacian{};
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_GRID_H_
