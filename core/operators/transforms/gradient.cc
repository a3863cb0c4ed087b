#include "core/operators/transforms/gradient.h"

#include <cmath>
#include <numbers>

#include "core/kernels/arithmetic.h"
#include "core/kernels/lines.h"

namespace pursuit {
namespace {

// Sums weighted lines into one row. Two of them may lie along the row itself, one place back or
// ahead, and so count for all but the row's first or last entry.
class RowSum {
 public:
  void Add(double weight, const double* values) { lines_[count_++] = {weight, values}; }

  // Adds weight·(Dₐ*p) at the row that starts at entry `first`.
  void AddAdjointDifference(const Axis& axis, Index first, double weight, const double* p) {
    if (axis.length == 1) return;
    if (axis.inner == 1) {
      within_ = {weight, p + first};
      return;
    }
    const Index place = axis.Of(first);
    if (place > 0) Add(weight, p + first - axis.inner);
    if (place + 1 < axis.length) Add(-weight, p + first);
  }

  void Write(Index width, double* out) {
    if (within_.values == nullptr) return MixLines({lines_.data(), count_}, width, out);
    const auto [weight, p] = within_;
    double first = -weight * p[0];
    double last = weight * p[width - 2];
    for (WeightedLine& line : std::span(lines_.data(), count_)) {
      first += line.weight * line.values[0];
      last += line.weight * line.values[width - 1];
      ++line.values;
    }
    Add(weight, p);
    Add(-weight, p + 1);
    MixLines({lines_.data(), count_}, width - 2, out + 1);
    out[0] = first;
    out[width - 1] = last;
  }

 private:
  std::array<WeightedLine, 2 * kMostAxes + 1> lines_{};
  std::size_t count_ = 0;
  WeightedLine within_{};
};

// One row of Dₐx.
void DifferenceRow(const Axis& axis, Index first, Index width, const double* x, double* out) {
  const bool within = axis.inner == 1;
  const Index inside = within ? width - 1 : axis.Of(first) + 1 < axis.length ? width : 0;
  if (inside > 0) MixLines({{{1, x + first + axis.inner}, {-1, x + first}}}, inside, out + first);
  std::fill(out + first + inside, out + first + width, 0.0);
}

template <typename Body>
void ForEachRow(const Grid& grid, Body body) {
  ForEachBand(grid.rows(), grid.width(), [&](Index begin, Index end) {
    for (Index row = begin; row < end; ++row) body(row * grid.width());
  });
}

class Gradient final : public Operator {
 public:
  explicit Gradient(Differences D)
      : Operator(std::ssize(D.axes) * D.grid.size(), D.grid.size()), D_(std::move(D)) {
    for (const int a : D_.axes) axes_.push_back(D_.grid.axis(a));
  }

  double Cost() const override { return 2 * static_cast<double>(rows()); }
  const Differences* AsDifferences() const override { return &D_; }

  std::optional<Metric> NormalForm() const override {
    Metric metric;
    for (const int a : D_.axes) {
      if (a != Grid::kNoAxis) metric.laplacian[a] = 1;
    }
    return metric;
  }

 private:
  void DoApply(View x, Span y) const override {
    ForEachRow(D_.grid, [&](Index first) {
      for (Index band = 0; band < std::ssize(axes_); ++band) {
        DifferenceRow(axes_[band], first, D_.grid.width(), x.data(), &y[band * cols()]);
      }
    });
  }

  void DoAdjoint(View y, Span x) const override {
    ForEachRow(D_.grid, [&](Index first) {
      RowSum sum;
      for (Index band = 0; band < std::ssize(axes_); ++band) {
        sum.AddAdjointDifference(axes_[band], first, 1, &y[band * cols()]);
      }
      sum.Write(D_.grid.width(), &x[first]);
    });
  }

  Differences D_;
  std::vector<Axis> axes_;
};

}  // namespace

OperatorPtr MakeGradient(Differences differences) {
  return std::make_shared<Gradient>(std::move(differences));
}

std::vector<double> CosineEigenvalues(const Grid& grid, const Metric& metric) {
  return JoinAxes(grid.lengths(), metric.identity, [&](int a, Index k) {
    const double sine = std::sin(std::numbers::pi * k / (2 * grid.lengths()[a]));
    return 4 * metric.laplacian[a] * sine * sine;
  });
}

void AddMetricProduct(const Grid& grid, const Metric& metric, View x, Span sum) {
  AddScaled(metric.identity, x, sum);
  Vector differences = Vector::Uninitialized(grid.size());
  for (int a = 0; a < grid.axes(); ++a) {
    const Axis axis = grid.axis(a);
    for (Index plane = 0; metric.laplacian[a] > 0 && plane < std::ssize(x); plane += grid.size()) {
      ForEachRow(grid, [&](Index first) {
        DifferenceRow(axis, first, grid.width(), &x[plane], differences.data());
      });
      ForEachRow(grid, [&](Index first) {
        RowSum row;
        row.Add(1, &sum[plane + first]);
        row.AddAdjointDifference(axis, first, metric.laplacian[a], differences.data());
        row.Write(grid.width(), &sum[plane + first]);
      });
    }
  }
}

}  // namespace pursuit
