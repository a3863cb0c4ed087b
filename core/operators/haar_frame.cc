#include <array>
#include <bit>
#include <utility>

#include "core/kernels/lines.h"
#include "core/operators/wavelets.h"

namespace pursuit {
namespace {

// Level j takes the mean and half the difference of pixels that lie 2^j apart, along each axis.
// Bit 0 of a band's kind says that it is a difference within rows, and bit 1 between rows.
class HaarFrame final : public Operator {
 public:
  HaarFrame(const Grid& grid, int levels)
      : Operator(HaarFrameBands(grid, levels) * grid.size(), grid.size()),
        grid_(grid),
        levels_(levels),
        kinds_(grid.rows > 1 ? 4 : 2),
        coarse_(Matrix::Uninitialized(grid.size(), 2)) {}

  double Cost() const override { return 4 * static_cast<double>(rows()); }

 private:
  // Where a level's band of a kind above 0 starts. Level 0 is the finest, and comes last.
  Index BandStart(int level, unsigned kind) const {
    return ((levels_ - 1 - level) * Index{kinds_ - 1} + kind) * grid_.size();
  }

  // One row of Σ ±band/kinds over the given bands and over the corners of a cell of side |shift|.
  void MixRow(std::span<const std::pair<unsigned, const double*>> bands, Index shift, Index row,
              double* out) const {
    const Index down = (row + shift % grid_.rows + grid_.rows) % grid_.rows;
    const Index across = (shift % grid_.cols + grid_.cols) % grid_.cols;
    // Before and after the neighbour wraps around.
    for (const auto& [first, end] :
         {std::pair{Index{0}, grid_.cols - across}, {grid_.cols - across, grid_.cols}}) {
      std::array<WeightedLine, 16> lines{};
      std::size_t used = 0;
      for (const auto& [kind, band] : bands) {
        for (unsigned corner = 0; corner < kinds_; ++corner) {
          const Index r = (corner & 2U) != 0 ? down : row;
          const Index c = (corner & 1U) != 0 ? (first + across) % grid_.cols : first;
          lines[used++] = {(std::popcount(kind & corner) % 2 == 0 ? 1.0 : -1.0) / kinds_,
                           band + r * grid_.cols + c};
        }
      }
      MixLines({lines.data(), used}, end - first, out + row * grid_.cols + first);
    }
  }

  void DoApply(View x, Span y) const override {
    const double* from = x.data();
    for (int level = 0; level < levels_; ++level) {
      double* coarse = level + 1 == levels_ ? y.data() : &coarse_(0, level % 2);
      ForEachBand(grid_.rows, grid_.cols, [&](Index begin, Index end) {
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
    std::array<std::pair<unsigned, const double*>, 4> bands{{{0, y.data()}}};
    for (int level = levels_ - 1; level >= 0; --level) {
      for (unsigned kind = 1; kind < kinds_; ++kind) {
        bands[kind] = {kind, &y[BandStart(level, kind)]};
      }
      double* finer = level == 0 ? x.data() : &coarse_(0, level % 2);
      ForEachBand(grid_.rows, grid_.cols, [&](Index begin, Index end) {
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
  mutable Matrix coarse_;
};

}  // namespace

Index HaarFrameBands(const Grid& grid, int levels) { return (grid.rows > 1 ? 3 : 1) * levels + 1; }

OperatorPtr MakeHaarFrame(const Grid& grid, int levels) {
  return std::make_shared<HaarFrame>(grid, levels);
}

}  // namespace pursuit
