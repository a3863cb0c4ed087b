#include "core/tasks/design.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/operators/matrices/centered.h"

namespace pursuit {
namespace {

// Each function below takes a table as a function that calls body(column, value&) on each stored
// entry, and `stored`, the number of those in each column. The other entries are zeros.

// Exact for a constant column, which must not be left as rounding for the scaling to blow up.
template <typename ForEach>
Vector Means(ForEach for_each, View stored, double rows) {
  Vector origin(std::ssize(stored));
  for_each([&](Index j, double value) { origin[j] = stored[j] == rows ? value : 0; });
  Vector means(origin.size());
  for_each([&](Index j, double value) { means[j] += (value - origin[j]) / rows; });
  AddScaled(1, origin, means);
  return means;
}

// The root of the mean square about `means`, or 1 where that is 0.
template <typename ForEach>
Vector Spreads(ForEach for_each, View stored, double rows, View means) {
  // Squares are taken in each column's own units, where they cannot overflow or vanish.
  Vector unit(std::ssize(stored));
  for_each([&](Index j, double value) { unit[j] = std::max(unit[j], std::abs(value)); });
  for (double& entry : unit) entry = entry > 0 ? entry : 1;
  Vector spreads(unit.size());
  const auto square = [&](Index j, double value) {
    const double part = (value - means[j]) / unit[j];
    return part * part;
  };
  for_each([&](Index j, double value) { spreads[j] += square(j, value); });
  for (Index j = 0; j < spreads.size(); ++j) {
    const double sum = spreads[j] + (rows - stored[j]) * square(j, 0);
    spreads[j] = sum > 0 ? unit[j] * std::sqrt(sum / rows) : 1;
  }
  return spreads;
}

// Centres the full columns, and scales all.
template <typename ForEach>
void Transform(ForEach for_each, View stored, double rows, bool center, bool standardize,
               Design& design) {
  const Index n = std::ssize(stored);
  design.mean = center ? Means(for_each, stored, rows) : Vector(n);
  design.scale = standardize ? Spreads(for_each, stored, rows, design.mean) : Vector(n, 1);
  if (!center && !standardize) return;
  for_each([&](Index j, double& value) {
    value = (value - (stored[j] == rows ? design.mean[j] : 0)) / design.scale[j];
  });
}

void MakeDenseDesign(const Array& matrix, std::span<const Position> rows, bool center,
                     bool standardize, Design& design) {
  const Index m = std::ssize(rows);
  const Index n = matrix.shape[1];
  std::vector<double> values;
  values.reserve(m * n);
  for (const Position i : rows) {
    const View row = Part(matrix.values, i, n);
    values.insert(values.end(), row.begin(), row.end());
  }
  const auto for_each = [&](auto body) {
    for (Index i = 0; i < m; ++i) {
      for (Index j = 0; j < n; ++j) body(j, values[i * n + j]);
    }
  };
  const auto count = static_cast<double>(m);
  Transform(for_each, Vector(n, count), count, center, standardize, design);
  design.op = DenseSpec{Array::Own({m, n}, std::move(values))};
}

void MakeSparseDesign(const SparseSpec& matrix, std::span<const Position> rows, bool center,
                      bool standardize, Design& design) {
  SparseSpec part{std::ssize(rows), matrix.columns, {0}};
  std::vector<double> values;
  values.reserve(matrix.column_indices.size());
  part.column_indices.reserve(values.capacity());
  Vector stored(matrix.columns);
  // Where each column's latest entry went, so that repeats within a row add up.
  std::vector<Index> place(matrix.columns, -1);
  for (const Position i : rows) {
    for (Index k = matrix.row_starts[i]; k < matrix.row_starts[i + 1]; ++k) {
      const Index j = matrix.column_indices[k];
      if (place[j] < part.row_starts.back()) {
        place[j] = std::ssize(values);
        part.column_indices.push_back(j);
        values.push_back(0);
        ++stored[j];
      }
      values[place[j]] += matrix.values.values[k];
    }
    part.row_starts.push_back(std::ssize(values));
  }
  const Index entries = std::ssize(values);
  const auto for_each = [&](auto body) {
    for (Index k = 0; k < entries; ++k) body(part.column_indices[k], values[k]);
  };
  Transform(for_each, stored, static_cast<double>(part.rows), center, standardize, design);
  part.values = Array::Own({entries}, std::move(values));
  design.op = std::move(part);
  design.needs_centering = center;
}

}  // namespace

Design MakeDesign(const Problem& problem, std::span<const Position> rows, bool center,
                  bool standardize) {
  Design design;
  if (const auto* dense = std::get_if<DenseSpec>(&problem.op)) {
    MakeDenseDesign(dense->matrix, rows, center, standardize, design);
  } else {
    MakeSparseDesign(std::get<SparseSpec>(problem.op), rows, center, standardize, design);
  }
  std::vector<double> b(rows.size());
  std::ranges::transform(rows, b.begin(), [&](Position i) { return problem.rhs.values[i]; });
  if (center) design.rhs_mean = Center(b);
  design.rhs = Array::Own({std::ssize(rows)}, std::move(b));
  return design;
}

Index DesignBytes(const Problem& problem, Index rows, Index columns) {
  const auto* sparse = std::get_if<SparseSpec>(&problem.op);
  const Index entries = sparse != nullptr ? 2 * sparse->values.size() : rows * columns;
  return 8 * (entries + 8 * (rows + columns));
}

double MeanSquaredError(const Problem& problem, std::span<const Position> rows, View x,
                        double intercept) {
  const auto* dense = std::get_if<DenseSpec>(&problem.op);
  const auto* sparse = std::get_if<SparseSpec>(&problem.op);
  const Index n = std::ssize(x);
  Positions support;
  for (Position j = 0; dense != nullptr && j < n; ++j) {
    if (x[j] != 0) support.push_back(j);
  }
  double sum = 0;
  for (const Position i : rows) {
    double error = problem.rhs.values[i] - intercept;
    if (dense != nullptr) {
      for (const Position j : support) error -= dense->matrix.values[i * n + j] * x[j];
    } else {
      for (Index k = sparse->row_starts[i]; k < sparse->row_starts[i + 1]; ++k) {
        error -= sparse->values.values[k] * x[sparse->column_indices[k]];
      }
    }
    sum += error * error;
  }
  return sum / static_cast<double>(rows.size());
}

}  // namespace pursuit
