#include "core/tasks/design.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/operators/matrices/sparse.h"

namespace pursuit {
namespace {

// Each function below takes a table as a function that calls body(column, value&, share) on each
// stored entry, with its row's share of the weight. The other entries are zeros. `full` is 1 for
// the columns that have none of those.

// Exact for a constant column, which must not be left as rounding for the scaling to blow up.
template <typename ForEach>
Vector Means(ForEach for_each, View full) {
  Vector origin(std::ssize(full));
  for_each([&](Index j, double value, double share) {
    if (share > 0) origin[j] = full[j] * value;
  });
  Vector means(origin.size());
  for_each([&](Index j, double value, double share) { means[j] += (value - origin[j]) * share; });
  AddScaled(1, origin, means);
  return means;
}

// The root of the mean square about `means`, or 1 where that is 0.
template <typename ForEach>
Vector Spreads(ForEach for_each, View full, View means) {
  // Squares are taken in each column's own units, where they cannot overflow or vanish.
  Vector unit(std::ssize(full));
  Vector zeros(unit.size(), 1);
  for_each([&](Index j, double value, double share) {
    if (share > 0) unit[j] = std::max(unit[j], std::abs(value));
    zeros[j] -= share;
  });
  for (double& entry : unit) entry = entry > 0 ? entry : 1;
  Vector spreads(unit.size());
  const auto add = [&](Index j, double value, double share) {
    const double part = (value - means[j]) / unit[j];
    if (share > 0) spreads[j] += share * part * part;
  };
  for_each(add);
  for (Index j = 0; j < spreads.size(); ++j) {
    add(j, 0, (1 - full[j]) * zeros[j]);
    spreads[j] = spreads[j] > 0 ? unit[j] * std::sqrt(spreads[j]) : 1;
  }
  return spreads;
}

// Centres the full columns, and scales all.
template <typename ForEach>
void Transform(ForEach for_each, View full, bool standardize, Design& design) {
  const Index n = std::ssize(full);
  const bool center = design.problem.model.intercept;
  design.shift = center ? Means(for_each, full) : Vector(n);
  design.scale = standardize ? Spreads(for_each, full, design.shift) : Vector(n, 1);
  Multiply(full, design.shift, design.shift);
  if (!center && !standardize) return;
  for_each(
      [&](Index j, double& value, double) { value = (value - design.shift[j]) / design.scale[j]; });
}

Array ArrayOf(View values) {
  return Array::Own({std::ssize(values)}, {values.begin(), values.end()});
}

// Bounds are on the caller's coefficients.
void ScaleBounds(View scale, PriorSpec& prior) {
  for (Array* bound : {&prior.lower, &prior.upper}) {
    if (!bound->present()) continue;
    Vector values(scale);
    for (Index j = 0; j < values.size(); ++j) values[j] *= bound->values[j % bound->size()];
    *bound = ArrayOf(values);
  }
}

void MakeDenseDesign(const DenseSpec& dense, std::span<const Position> rows, View shares,
                     bool standardize, Design& design) {
  const Index m = std::ssize(rows);
  const Index n = dense.columns();
  // In the order of the storage.
  const auto for_each_place = [&](auto body) {
    if (dense.by_columns) {
      for (Index j = 0; j < n; ++j) {
        for (Index i = 0; i < m; ++i) body(j * m + i, i, j);
      }
    } else {
      for (Index i = 0; i < m; ++i) {
        for (Index j = 0; j < n; ++j) body(i * n + j, i, j);
      }
    }
  };
  Vector values = Vector::Uninitialized(m * n);
  for_each_place([&](Index k, Index i, Index j) { values[k] = EntryOf(dense, rows[i], j); });
  const auto for_each = [&](auto body) {
    for_each_place([&](Index k, Index i, Index j) { body(j, values[k], shares[i]); });
  };
  Transform(for_each, Vector(n, 1), standardize, design);
  design.problem.op = DenseSpec{
      OwnArray(dense.by_columns ? Shape{n, m} : Shape{m, n}, std::move(values)), dense.by_columns};
}

void MakeSparseDesign(const SparseSpec& matrix, std::span<const Position> rows, View shares,
                      bool standardize, Design& design) {
  SparseSpec part{std::ssize(rows), matrix.columns, {0}};
  const auto lists = std::make_shared<SparseLists>();
  Positions& columns = lists->positions;
  List<double>& values = lists->values;
  values.reserve(matrix.values.size());
  columns.reserve(values.capacity());
  Vector stored(matrix.columns);
  // Where each column's latest entry went, so that repeats within a row add up.
  std::vector<Index> place(matrix.columns, -1);
  for (const Position i : rows) {
    for (Index k = matrix.row_starts[i]; k < matrix.row_starts[i + 1]; ++k) {
      const Index j = matrix.index(k);
      if (place[j] < part.row_starts.back()) {
        place[j] = std::ssize(values);
        columns.push_back(static_cast<Position>(j));
        values.push_back(0);
        ++stored[j];
      }
      values[place[j]] += matrix.values.values[k];
    }
    part.row_starts.push_back(std::ssize(values));
  }
  const Index entries = std::ssize(values);
  const auto for_each = [&](auto body) {
    for (Index i = 0; i < part.rows; ++i) {
      for (Index k = part.row_starts[i]; k < part.row_starts[i + 1]; ++k)
        body(columns[k], values[k], shares[i]);
    }
  };
  for (double& count : stored) count = count == static_cast<double>(part.rows) ? 1 : 0;
  Transform(for_each, stored, standardize, design);
  part.values = {{entries}, false, values, lists};
  part.narrow_indices = columns;
  part.owner = lists;
  design.problem.op = std::move(part);
}

}  // namespace

Problem WithRows(const Problem& problem, std::span<const Position> rows) {
  Problem part{.prior = problem.prior, .model = problem.model, .rhs = problem.rhs};
  for (Array* array : {&part.rhs, &part.model.loss.sample_weights, &part.model.loss.offset}) {
    if (array->present()) *array = ArrayOf(RowsOf(*array, rows, 0));
  }
  return part;
}

Design MakeDesign(const Problem& problem, std::span<const Position> rows, bool standardize) {
  Design design{WithRows(problem, rows)};
  Vector shares = RowsOf(problem.model.loss.sample_weights, rows, 1);
  Scale(1 / SumAbs(shares), shares, shares);
  if (const auto* dense = std::get_if<DenseSpec>(&problem.op)) {
    MakeDenseDesign(*dense, rows, shares, standardize, design);
  } else {
    MakeSparseDesign(std::get<SparseSpec>(problem.op), rows, shares, standardize, design);
  }
  ScaleBounds(design.scale, design.problem.prior);
  return design;
}

Index DesignBytes(const Problem& problem, Index rows, Index columns) {
  const auto* sparse = std::get_if<SparseSpec>(&problem.op);
  const Index entries = sparse != nullptr ? 2 * sparse->values.size() : rows * columns;
  return 8 * (entries + 2 * (rows + columns));
}

Vector RowsOf(const Array& array, std::span<const Position> rows, double absent) {
  Vector values(std::ssize(rows), absent);
  for (Index k = 0; array.present() && k < values.size(); ++k)
    values[k] = array.values[rows[k] % array.size()];
  return values;
}

}  // namespace pursuit
