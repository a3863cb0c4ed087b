// A sparse matrix, held by rows and by columns so that both products are gathers.

#include "core/operators/matrices/sparse.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/operators/catalog.h"
#include "core/operators/checks.h"
#include "core/operators/matrices/dense.h"

namespace pursuit {
namespace {

SparseLines Transposed(const SparseLines& lines, Index width) {
  SparseLines result{std::vector<Index>(width + 1), Positions(lines.positions.size()),
                     std::vector<double>(lines.values.size())};
  for (const Position j : lines.positions) ++result.starts[j + 1];
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  std::vector<Index> next = result.starts;
  for (Index i = 0; i < lines.count(); ++i) {
    for (Index k = lines.starts[i]; k < lines.starts[i + 1]; ++k) {
      const Index place = next[lines.positions[k]]++;
      result.positions[place] = static_cast<Position>(i);
      result.values[place] = lines.values[k];
    }
  }
  return result;
}

// Adds up neighbours that have the same position.
void MergeRepeats(SparseLines& lines) {
  Index kept = 0;
  for (Index i = 0; i < lines.count(); ++i) {
    const Index first = std::exchange(lines.starts[i], kept);
    for (Index k = first; k < lines.starts[i + 1]; ++k) {
      if (kept > lines.starts[i] && lines.positions[kept - 1] == lines.positions[k]) {
        lines.values[kept - 1] += lines.values[k];
      } else {
        lines.positions[kept] = lines.positions[k];
        lines.values[kept++] = lines.values[k];
      }
    }
  }
  lines.starts.back() = kept;
  lines.positions.resize(kept);
  lines.values.resize(kept);
}

// The rows of the matrix over `scale`, or of its real form [Re −Im; Im Re].
SparseLines RealRows(const SparseSpec& spec, double scale) {
  const Index planes = spec.values.is_complex ? 2 : 1;
  SparseLines lines{{0}};
  lines.positions.reserve(planes * planes * spec.column_indices.size());
  lines.values.reserve(lines.positions.capacity());
  for (Index row = 0; row < planes * spec.rows; ++row) {
    const Index i = row % spec.rows;
    const Index out = row / spec.rows;
    for (Index k = spec.row_starts[i]; k < spec.row_starts[i + 1]; ++k) {
      for (Index in = 0; in < planes; ++in) {
        const double value = spec.values.values[planes * k + (in ^ out)] / scale;
        lines.positions.push_back(
            static_cast<Position>(in * spec.columns + spec.column_indices[k]));
        lines.values.push_back(in > out ? -value : value);
      }
    }
    lines.starts.push_back(std::ssize(lines.values));
  }
  return lines;
}

void MultiplyLines(const SparseLines& lines, View in, Span out) {
  constexpr Index kEntriesPerPiece = Index{1} << 17;
  const Index pieces = std::ssize(lines.values) / kEntriesPerPiece + 1;
  ParallelFor(pieces, [&](Index piece) {
    const Index end = lines.count() * (piece + 1) / pieces;
    for (Index i = lines.count() * piece / pieces; i < end; ++i) out[i] = lines.Dot(i, in);
  });
}

void Expand(const SparseLines& lines, Index line, Span out) {
  Fill(0, out);
  lines.AddTo(line, 1, out);
}

}  // namespace

SparseOperator::SparseOperator(const SparseLines& rows, Index cols)
    : Operator(rows.count(), cols), columns_(Transposed(rows, cols)) {
  MergeRepeats(columns_);
  rows_ = Transposed(columns_, rows.count());
}

// An entry costs about four of a dense matrix's: its index is read too, and nothing is vectorised.
double SparseOperator::Cost() const {
  return 4 * static_cast<double>(std::ssize(rows_.values) + rows() + cols());
}

void SparseOperator::Columns(std::span<const Position> which, MatrixSpan out) const {
  for (Index j = 0; j < out.cols; ++j) Expand(columns_, which[j], out.column(j));
}

double SparseOperator::ColumnEntries(Transpose transpose) const {
  return static_cast<double>(rows_.values.size()) /
         static_cast<double>(transpose == Transpose::kNo ? cols() : rows());
}

void SparseOperator::AppendColumn(Transpose transpose, Position j, double factor,
                                  SparseVector& out) const {
  const SparseLines& lines = transpose == Transpose::kNo ? columns_ : rows_;
  for (Index k = lines.starts[j]; k < lines.starts[j + 1]; ++k)
    out.push_back({lines.positions[k], factor * lines.values[k]});
}

OperatorPtr SparseOperator::WithColumns(const Positions& which, MatrixView columns) const {
  Positions slot(cols(), -1);
  for (Position k = 0; k < columns.cols; ++k) slot[which[k]] = k;
  SparseLines lines{{0}};
  for (Index i = 0; i < rows(); ++i) {
    const auto add = [&](Position j, double value) {
      if (value == 0) return;
      lines.positions.push_back(j);
      lines.values.push_back(value);
    };
    for (Index k = rows_.starts[i]; k < rows_.starts[i + 1]; ++k) {
      if (slot[rows_.positions[k]] < 0) add(rows_.positions[k], rows_.values[k]);
    }
    for (Index k = 0; k < columns.cols; ++k) add(which[k], columns(i, k));
    lines.starts.push_back(std::ssize(lines.values));
  }
  return std::make_shared<SparseOperator>(lines, cols());
}

void SparseOperator::Rows(Index first, MatrixSpan out) const {
  for (Index j = 0; j < out.cols; ++j) Expand(rows_, first + j, out.column(j));
}

LineNorms SparseOperator::MeasureNorms(View row_scale) const {
  LineNorms lengths{Vector(rows()), Vector(cols())};
  for (Index i = 0; i < rows(); ++i) {
    for (Index k = rows_.starts[i]; k < rows_.starts[i + 1]; ++k) {
      const double value = rows_.values[k] * (row_scale.empty() ? 1 : row_scale[i]);
      lengths.rows[i] += value * value;
      lengths.columns[rows_.positions[k]] += value * value;
    }
    lengths.rows[i] = std::sqrt(lengths.rows[i]);
  }
  for (double& length : lengths.columns) length = std::sqrt(length);
  return lengths;
}

void SparseOperator::DoApply(View x, Span y) const { MultiplyLines(rows_, x, y); }
void SparseOperator::DoAdjoint(View y, Span x) const { MultiplyLines(columns_, y, x); }

absl::StatusOr<OperatorInfo> Describe(const SparseSpec& spec, const DescribeContext& context) {
  PURSUIT_RETURN_IF_ERROR(CheckLength(spec.rows, "operator.sparse.rows", context.limits));
  PURSUIT_RETURN_IF_ERROR(CheckLength(spec.columns, "operator.sparse.columns", context.limits));
  const Index entries = std::ssize(spec.column_indices);
  if (std::ssize(spec.row_starts) != spec.rows + 1 || spec.row_starts.front() != 0 ||
      spec.row_starts.back() != entries || !std::ranges::is_sorted(spec.row_starts)) {
    return Invalid(
        "operator.sparse.row_starts must be %d offsets, one more than the rows, that rise from 0 "
        "to %d, the number of entries",
        spec.rows + 1, entries);
  }
  if (spec.values.size() != entries) {
    return Invalid("operator.sparse.values has %d entries, but column_indices has %d",
                   spec.values.size(), entries);
  }
  if (entries > 0) PURSUIT_RETURN_IF_ERROR(CheckValues(spec.values, "operator.sparse.values"));
  PURSUIT_RETURN_IF_ERROR(
      CheckIndices(spec.column_indices, spec.columns, "operator.sparse.column_indices"));
  const Index planes = spec.values.is_complex ? 2 : 1;
  return OperatorInfo{.input_shape = {spec.columns},
                      .output_shape = {spec.rows},
                      .measurements = spec.rows,
                      .is_complex = spec.values.is_complex,
                      .is_matrix = true,
                      .bytes = planes * (36 * planes * entries + 40 * (spec.rows + spec.columns))};
}

absl::StatusOr<BuiltOperator> Build(const SparseSpec& spec, const OperatorInfo& info,
                                    SetupCache* /*cache*/) {
  const double scale = SafeScale(MaxAbs(spec.values.values));
  return BuiltOperator{.op = std::make_shared<SparseOperator>(
                           RealRows(spec, scale), (info.is_complex ? 2 : 1) * spec.columns),
                       .scale = scale};
}

}  // namespace pursuit
