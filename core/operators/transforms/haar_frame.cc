#include <array>
#include <bit>
#include <utility>

#include "core/kernels/lines.h"
#include "core/operators/transforms/wavelets.h"

namespace pursuit {
namespace {

// The axes that are split, the last one first. There is always one, though it may be a side of 1.
std::vector<int> SplitAxes(std::vector<int> axes) {
  std::erase(axes, Grid::kNoAxis);
  std::ranges::reverse(axes);
  return axes.empty() ? std::vector{Grid::kNoAxis} : axes;
}

// Level j takes the mean and half the difference of pixels that lie 2^j apart, along each axis.
// Bit k of a band's kind says that it is a difference along the kth of SplitAxes.
class HaarFrame final : public Operator {
 public:
  HaarFrame(const Grid& grid, const std::vector<int>& axes, int levels)
      : Operator(HaarFrameBands(axes, levels) * grid.size(), grid.size()),
        grid_(grid),
        levels_(levels),
        kinds_(1U << SplitAxes(axes).size()),
        coarse_(Vector::Uninitialized(2 * grid.size())) {
    for (const int a : SplitAxes(axes)) axes_.push_back(grid.axis(a));
  }

  bool HasOrthonormalColumns() const override { return true; }
  double Cost() const override { return 4 * static_cast<double>(rows()); }

 private:
  static constexpr std::size_t kMostKinds = 1U << kMostAxes;

  // Where a level's band of a kind above 0 starts. Level 0 is the finest, and comes last.
  Index BandStart(int level, unsigned kind) const {
    return ((levels_ - 1 - level) * Index{kinds_ - 1} + kind) * grid_.size();
  }

  // One row of Σ ±band/kinds over the given bands and over the corners of a cell of side |shift|.
  void MixRow(std::span<const std::pair<unsigned, const double*>> bands, Index shift, Index row,
              double* out) const {
    const Index width = grid_.width();
    const auto wrapped = [shift](const Axis& axis, Index place) {
      return (place + shift % axis.length + axis.length) % axis.length;
    };
    const Index across = axes_.front().inner == 1 ? wrapped(axes_.front(), 0) : 0;
    std::array<WeightedLine, kMostKinds * kMostKinds> lines;
    // Before and after the neighbour within the row wraps around.
    for (const auto& [first, end] :
         {std::pair{Index{0}, width - across}, {width - across, width}}) {
      std::size_t used = 0;
      for (unsigned corner = 0; corner < kinds_ && first < end; ++corner) {
        Index entry = row * width + first;
        for (std::size_t k = 0; k < axes_.size(); ++k) {
          const Index place = axes_[k].Of(entry);
          if ((corner >> k & 1U) != 0) entry += (wrapped(axes_[k], place) - place) * axes_[k].inner;
        }
        for (const auto& [kind, band] : bands) {
          lines[used++] = {(std::popcount(kind & corner) % 2 == 0 ? 1.0 : -1.0) / kinds_,
                           band + entry};
        }
      }
      MixLines({lines.data(), used}, end - first, out + row * width + first);
    }
  }

  void DoApply(View x, Span y) const override {
    const double* from = x.data();
    for (int level = 0; level < levels_; ++level) {
      double* coarse = level + 1 == levels_ ? y.data() : &coarse_[level % 2 * cols()];
      ForEachBand(grid_.rows(), grid_.width(), [&](Index begin, Index end) {
        for (Index row = begin; row < end; ++row) {
          for (unsigned kind = 0; kind < kinds_; ++kind) {
            MixRow({{{kind, from}}}, Index{1} << level, row,
                   kind == 0 ? coarse : &y[BandStart(level, kind)]);
          }
        }
      });
      from = coarse;
    }
  }

  void DoAdjoint(View y, Span x) const override {
    std::array<std::pair<unsigned, const double*>, kMostKinds> bands{{{0, y.data()}}};
    for (int level = levels_ - 1; level >= 0; --level) {
      for (unsigned kind = 1; kind < kinds_; ++kind) {
        bands[kind] = {kind, &y[BandStart(level, kind)]};
      }
      double* finer = level == 0 ? x.data() : &coarse_[level % 2 * cols()];
      ForEachBand(grid_.rows(), grid_.width(), [&](Index begin, Index end) {
        for (Index row = begin; row < end; ++row) {
          MixRow({bands.data(), kinds_}, -(Index{1} << level), row, finer);
        }
      });
      bands[0].second = finer;
    }
  }

  Grid grid_;
  int levels_;
  unsigned kinds_;
  std::vector<Axis> axes_;
  mutable Vector coarse_;
};

}  // namespace

Index HaarFrameBands(const std::vector<int>& axes, int levels) {
  return ((Index{1} << SplitAxes(axes).size()) - 1) * levels + 1;
}

OperatorPtr MakeHaarFrame(const Grid& grid, const std::vector<int>& axes, int levels) {
  return std::make_shared<HaarFrame>(grid, axes, levels);
}

}  // namespace pursuit
