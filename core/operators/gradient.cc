#include "core/operators/gradient.h"

#include <cmath>
#include <numbers>

#include "core/kernels/lines.h"

namespace pursuit {
namespace {

class Gradient final : public Operator {
 public:
  explicit Gradient(const Grid& grid) : Operator(2 * grid.size(), grid.size()), grid_(grid) {}

  double Cost() const override { return 4 * static_cast<double>(cols()); }

 private:
  void DoApply(View x, Span y) const override {
    const Index width = grid_.cols;
    ForEachBand(grid_.rows, width, [&](Index begin, Index end) {
      for (Index r = begin; r < end; ++r) {
        const double* row = &x[r * width];
        const double* below = r + 1 < grid_.rows ? row + width : row;
        double* across = &y[grid_.across() + r * width];
        MixLines({{{1, below}, {-1, row}}}, width, &y[grid_.down() + r * width]);
        MixLines({{{1, row + 1}, {-1, row}}}, width - 1, across);
        across[width - 1] = 0;
      }
    });
  }

  void DoAdjoint(View y, Span x) const override {
    const Index width = grid_.cols;
    ForEachBand(grid_.rows, width, [&](Index begin, Index end) {
      for (Index r = begin; r < end; ++r) {
        const double* down = &y[grid_.down() + r * width];
        const double* across = &y[grid_.across() + r * width];
        const WeightedLine above = r > 0 ? WeightedLine{1, down - width} : WeightedLine{0, down};
        const double leaving = r + 1 < grid_.rows ? -1 : 0;
        double* out = &x[r * width];
        for (const Index c : {Index{0}, width - 1}) {
          out[c] = above.weight * above.values[c] + leaving * down[c] +
                   (c > 0 ? across[c - 1] : 0) - (c + 1 < width ? across[c] : 0);
        }
        MixLines({{{above.weight, above.values + 1},
                   {leaving, down + 1},
                   {1, across},
                   {-1, across + 1}}},
                 width - 2, out + 1);
      }
    });
  }

  Grid grid_;
};

}  // namespace

OperatorPtr MakeGradient(const Grid& grid) { return std::make_shared<Gradient>(grid); }

Vector GradientEigenvalues(const Grid& grid) {
  const auto along = [](Index k, Index length) {
    return std::pow(2 * std::sin(std::numbers::pi * k / (2 * length)), 2);
  };
  Vector values = Vector::Uninitialized(grid.size());
  for (Index c = 0; c < grid.cols; ++c) values[c] = along(c, grid.cols);
  for (Index r = 1; r < grid.rows; ++r) {
    const double down = along(r, grid.rows);
    for (Index c = 0; c < grid.cols; ++c) values[r * grid.cols + c] = values[c] + down;
  }
  return values;
}

}  // namespace pursuit
