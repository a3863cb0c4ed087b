#include "core/operators/matrices/sparse.h"

#include <algorithm>
#include <cmath>
#include <functional>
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

SparseLists Transposed(const SparseLines& lines, Index width) {
  const Index entries = std::ssize(lines.values);
  SparseLists result{std::vector<Index>(width + 1), LargeVector<Position>(entries),
                     LargeVector<double>(entries)};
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

bool PositionsRise(const SparseLines& lines) {
  for (Index i = 0; i < lines.count(); ++i) {
    const auto line =
        lines.positions.subspan(lines.starts[i], lines.starts[i + 1] - lines.starts[i]);
    if (std::ranges::adjacent_find(line, std::greater_equal()) != line.end()) return false;
  }
  return true;
}

SparseLists Sorted(const SparseLines& lines) {
  const Index entries = std::ssize(lines.values);
  SparseLists sorted{{lines.starts.begin(), lines.starts.end()},
                     LargeVector<Position>(entries),
                     LargeVector<double>(entries)};
  SparseVector line;
  for (Index i = 0; i < lines.count(); ++i) {
    line.clear();
    for (Index k = lines.starts[i]; k < lines.starts[i + 1]; ++k)
      line.push_back({lines.positions[k], lines.values[k]});
    std::ranges::stable_sort(line, {}, &SparseEntry::position);
    for (Index k = lines.starts[i]; const SparseEntry& entry : line) {
      sorted.positions[k] = entry.position;
      sorted.values[k++] = entry.value;
    }
  }
  return sorted;
}

// Adds up neighbours that have the same position.
void MergeRepeats(SparseLists& lines) {
  Index kept = 0;
  for (Index i = 0; i + 1 < std::ssize(lines.starts); ++i) {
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

Index LineLength(const SparseSpec& spec) { return spec.by_columns ? spec.rows : spec.columns; }

// The lines of the matrix divided by `scale`, or the rows of its real form [Re −Im; Im Re].
SparseLists RealLines(const SparseSpec& spec, double scale) {
  const Index planes = spec.values.is_complex ? 2 : 1;
  const Index count = std::ssize(spec.row_starts) - 1;
  SparseLists lines;
  lines.positions.reserve(planes * planes * spec.values.size());
  lines.values.reserve(lines.positions.capacity());
  for (Index line = 0; line < planes * count; ++line) {
    const Index i = line % count;
    const Index out = line / count;
    for (Index k = spec.row_starts[i]; k < spec.row_starts[i + 1]; ++k) {
      for (Index in = 0; in < planes; ++in) {
        const double value = spec.values.values[planes * k + (in ^ out)] / scale;
        lines.positions.push_back(static_cast<Position>(in * spec.columns + spec.index(k)));
        lines.values.push_back(in > out ? -value : value);
      }
    }
    lines.starts.push_back(std::ssize(lines.values));
  }
  return lines;
}

// The lines of a real matrix, which copy nothing that can be read in place.
class SharedLines {
 public:
  explicit SharedLines(const SparseSpec& spec)
      : starts_(spec.row_starts),
        narrowed_(spec.column_indices.begin(), spec.column_indices.end()),
        positions_(spec.narrow_indices.empty() ? narrowed_ : spec.narrow_indices),
        owner_(spec.owner),
        values_(spec.values) {}

  SparseLines lines() const { return {starts_, positions_, values_.values}; }

 private:
  std::vector<Index> starts_;
  Positions narrowed_;
  std::span<const Position> positions_;
  std::shared_ptr<const void> owner_;
  Array values_;
};

template <typename Owner>
OperatorPtr MakeSparse(const std::shared_ptr<Owner>& owner, bool by_columns, Index length) {
  return std::make_shared<SparseOperator>(
      owner->lines(), by_columns ? Transpose::kNo : Transpose::kYes, length, owner);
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

SparseOperator::SparseOperator(const SparseLines& lines, Transpose side, Index length,
                               std::shared_ptr<const void> owner)
    : Operator(side == Transpose::kYes ? lines.count() : length,
               side == Transpose::kYes ? length : lines.count()) {
  const bool in_order = PositionsRise(lines);
  if (in_order) owner_ = std::move(owner);
  if (side == Transpose::kYes) {
    column_lists_ = Transposed(lines, length);
    if (in_order) rows_ = lines;
  } else if (!in_order) {
    column_lists_ = Sorted(lines);
  }
  if (!in_order) MergeRepeats(column_lists_);
  columns_ = side == Transpose::kNo && in_order ? lines : column_lists_.lines();
}

const SparseLines& SparseOperator::ByRows() const {
  if (!rows_) {
    row_lists_ = Transposed(columns_, rows());
    rows_ = row_lists_.lines();
  }
  return *rows_;
}

// An entry costs about four of a dense matrix's: its index is read too, and nothing is vectorised.
double SparseOperator::Cost() const {
  return 4 * static_cast<double>(std::ssize(columns_.values) + rows() + cols());
}

void SparseOperator::Columns(std::span<const Position> which, MatrixSpan out) const {
  for (Index j = 0; j < out.cols; ++j) Expand(columns_, which[j], out.column(j));
}

double SparseOperator::ColumnEntries(Transpose transpose) const {
  return static_cast<double>(columns_.values.size()) /
         static_cast<double>(transpose == Transpose::kNo ? cols() : rows());
}

void SparseOperator::AppendColumn(Transpose transpose, Position j, double factor,
                                  SparseVector& out) const {
  const SparseLines& lines = transpose == Transpose::kNo ? columns_ : ByRows();
  for (Index k = lines.starts[j]; k < lines.starts[j + 1]; ++k)
    out.push_back({lines.positions[k], factor * lines.values[k]});
}

OperatorPtr SparseOperator::WithColumns(const Positions& which, MatrixView columns) const {
  Positions slot(cols(), -1);
  for (Position k = 0; k < columns.cols; ++k) slot[which[k]] = k;
  const auto lists = std::make_shared<SparseLists>();
  const auto add = [&](Position i, double value) {
    if (value == 0) return;
    lists->positions.push_back(i);
    lists->values.push_back(value);
  };
  for (Index j = 0; j < cols(); ++j) {
    if (slot[j] >= 0) {
      for (Position i = 0; i < rows(); ++i) add(i, columns(i, slot[j]));
    } else {
      for (Index k = columns_.starts[j]; k < columns_.starts[j + 1]; ++k)
        add(columns_.positions[k], columns_.values[k]);
    }
    lists->starts.push_back(std::ssize(lists->values));
  }
  return MakeSparse(lists, /*by_columns=*/true, rows());
}

void SparseOperator::Rows(Index first, MatrixSpan out) const {
  for (Index j = 0; j < out.cols; ++j) Expand(ByRows(), first + j, out.column(j));
}

LineNorms SparseOperator::MeasureNorms(View row_scale) const {
  LineNorms lengths{Vector(rows()), Vector(cols())};
  for (Index j = 0; j < cols(); ++j) {
    double sum = 0;
    for (Index k = columns_.starts[j]; k < columns_.starts[j + 1]; ++k) {
      const Position i = columns_.positions[k];
      const double value = columns_.values[k] * (row_scale.empty() ? 1 : row_scale[i]);
      lengths.rows[i] += value * value;
      sum += value * value;
    }
    lengths.columns[j] = std::sqrt(sum);
  }
  for (double& length : lengths.rows) length = std::sqrt(length);
  return lengths;
}

// Both ways add the same terms in the same order.
void SparseOperator::DoApply(View x, Span y) const {
  const bool mostly_zero = 2 * std::ranges::count(x, 0.0) > cols();
  if (!mostly_zero &&
      (rows_ || (Threads() > 1 && MayCopy(12 * std::ssize(columns_.values), [&] { ByRows(); }))))
    return MultiplyLines(ByRows(), x, y);
  Fill(0, y);
  for (Index j = 0; j < cols(); ++j) {
    if (x[j] != 0) columns_.AddTo(j, x[j], y);
  }
}

void SparseOperator::DoAdjoint(View y, Span x) const { MultiplyLines(columns_, y, x); }

SparseSpec ByRows(const SparseSpec& spec) {
  const auto rows = std::make_shared<SparseLists>(Transposed(SharedLines(spec).lines(), spec.rows));
  return {.rows = spec.rows,
          .columns = spec.columns,
          .row_starts = std::move(rows->starts),
          .values = {spec.values.shape, false, rows->values, rows},
          .narrow_indices = rows->positions,
          .owner = rows};
}

absl::StatusOr<OperatorInfo> Describe(const SparseSpec& spec, const DescribeContext& context) {
  PURSUIT_RETURN_IF_ERROR(CheckLength(spec.rows, "operator.sparse.rows", context.limits));
  PURSUIT_RETURN_IF_ERROR(CheckLength(spec.columns, "operator.sparse.columns", context.limits));
  if (spec.by_columns && spec.values.is_complex) {
    return Invalid("operator.sparse.by_columns needs real values: send complex ones by rows");
  }
  const Index entries = std::max(std::ssize(spec.column_indices), std::ssize(spec.narrow_indices));
  const Index lines = spec.by_columns ? spec.columns : spec.rows;
  if (std::ssize(spec.row_starts) != lines + 1 || spec.row_starts.front() != 0 ||
      spec.row_starts.back() != entries || !std::ranges::is_sorted(spec.row_starts)) {
    return Invalid(
        "operator.sparse.row_starts must be %d offsets, one more than the %s, that rise from 0 "
        "to %d, the number of entries",
        lines + 1, spec.by_columns ? "columns" : "rows", entries);
  }
  if (spec.values.size() != entries) {
    return Invalid("operator.sparse.values has %d entries, but column_indices has %d",
                   spec.values.size(), entries);
  }
  if (entries > 0) PURSUIT_RETURN_IF_ERROR(CheckValues(spec.values, "operator.sparse.values"));
  const char* const field = "operator.sparse.column_indices";
  if (!spec.narrow_indices.empty() && !spec.column_indices.empty())
    return Invalid("%s must be empty where there are narrow_indices", field);
  PURSUIT_RETURN_IF_ERROR(CheckIndices(spec.column_indices, LineLength(spec), field));
  PURSUIT_RETURN_IF_ERROR(CheckIndices(spec.narrow_indices, LineLength(spec), field));
  const Index planes = spec.values.is_complex ? 2 : 1;
  // Real columns are read in place. Rows are also copied by columns, and complex ones before that.
  const Index copies = spec.by_columns ? 0 : planes;
  const Index narrowed = planes == 1 ? std::ssize(spec.column_indices) : 0;
  return OperatorInfo{.input_shape = {spec.columns},
                      .output_shape = {spec.rows},
                      .measurements = spec.rows,
                      .is_complex = spec.values.is_complex,
                      .is_matrix = true,
                      .bytes = 12 * copies * planes * planes * entries + 4 * narrowed +
                               16 * planes * (spec.rows + spec.columns)};
}

absl::StatusOr<BuiltOperator> Build(const SparseSpec& spec, const OperatorInfo& info,
                                    SetupCache* /*cache*/) {
  const double scale = SafeScale(MaxAbs(spec.values.values));
  const Index length = (info.is_complex ? 2 : 1) * LineLength(spec);
  if (scale == 1 && !info.is_complex)
    return BuiltOperator{MakeSparse(std::make_shared<SharedLines>(spec), spec.by_columns, length)};
  const auto lists = std::make_shared<SparseLists>(RealLines(spec, scale));
  return BuiltOperator{.op = MakeSparse(lists, spec.by_columns, length), .scale = scale};
}

}  // namespace pursuit
