// Seeded or listed rows and columns of the Hadamard, cosine and Fourier transforms.

#include <bit>
#include <utility>

#include "core/operators/algebra/composite.h"
#include "core/operators/catalog.h"
#include "core/operators/checks.h"
#include "core/operators/transforms/partial_transforms.h"
#include "core/operators/transforms/seeded.h"

namespace pursuit {
namespace {

absl::Status CheckSeeded(const TransformSpec& spec, Index m) {
  if (!spec.rows.empty() || !spec.columns.empty() || spec.sequency || spec.whole) {
    return Invalid(
        "operator.transform.seed chooses the rows and columns, so `rows`, `columns`, `sequency` "
        "and `whole` cannot be given with it");
  }
  if (m == 0) return Invalid("operator.transform.m is missing: say how many rows to measure");
  if (m < 0 || m > spec.n) {
    return Invalid(
        "operator.transform.m, the number of measurements, is %d, but it must be from 1 to n = %d",
        m, spec.n);
  }
  return absl::OkStatus();
}

absl::Status CheckListed(const TransformSpec& spec, Index m, const Limits& limits) {
  if (spec.rows.empty() && !spec.whole) {
    return Invalid("operator.transform needs a seed or a list of rows, or `whole` for all of them");
  }
  if (!spec.rows.empty() && spec.whole) {
    return Invalid("operator.transform.whole contradicts `rows`: give one of them");
  }
  PURSUIT_RETURN_IF_ERROR(CheckLength(m, "operator.transform.rows' length", limits));
  if (spec.m != 0 && spec.m != m) {
    return Invalid("operator.transform.m is %d, but %d rows are listed", spec.m, m);
  }
  if (spec.sequency && spec.kind != TransformKind::kWht) {
    return Invalid("operator.transform.sequency orders Hadamard rows: use it with wht only");
  }
  if (spec.no_permute && !spec.columns.empty()) {
    return Invalid("operator.transform.no_permute contradicts `columns`: give one of them");
  }
  PURSUIT_RETURN_IF_ERROR(CheckIndices(spec.rows, spec.n, "operator.transform.rows"));
  PURSUIT_RETURN_IF_ERROR(CheckIndices(spec.columns, spec.n, "operator.transform.columns"));
  if (AllDifferent(spec.columns)) return absl::OkStatus();
  return Invalid("operator.transform.columns lists a column twice, but each may come only once");
}

// The Hadamard row with this many sign changes: its Gray code, with the bits reversed.
Position SylvesterRow(Index n, Position sequency) {
  return static_cast<Position>(ReversedBits(n, sequency ^ (sequency >> 1)));
}

Positions RowsOf(const TransformSpec& spec, Index m) {
  if (spec.seed) return SeededRows(spec.n, m, *spec.seed);
  Positions rows = spec.whole ? Counting(m) : Positions(spec.rows.begin(), spec.rows.end());
  if (spec.sequency) {
    for (Position& row : rows) row = SylvesterRow(spec.n, row);
  }
  return rows;
}

// Where each of the caller's entries stands in the transform's input. Empty if in order.
Positions ColumnsOf(const TransformSpec& spec) {
  Positions columns = spec.seed && !spec.no_permute
                          ? SeededColumns(spec.n, *spec.seed)
                          : Positions(spec.columns.begin(), spec.columns.end());
  if (spec.kind != TransformKind::kDct) return columns;
  if (columns.empty()) columns = Counting(spec.n);
  for (Position& column : columns) column = CosinePosition(spec.n, column);
  return columns;
}

// Returns the distinct rows in rising order, and replaces each of `rows` by its place among them.
Positions RankRows(Index n, Positions& rows) {
  std::vector<std::uint64_t> words(n / 64 + 1);
  for (const Position row : rows) words[row / 64] |= std::uint64_t{1} << (row % 64);
  Positions distinct;
  Positions before(words.size());
  distinct.reserve(rows.size());
  for (Index w = 0; w < std::ssize(words); ++w) {
    before[w] = static_cast<Position>(distinct.size());
    for (std::uint64_t word = words[w]; word != 0; word &= word - 1) {
      distinct.push_back(static_cast<Position>(64 * w + std::countr_zero(word)));
    }
  }
  for (Position& row : rows) {
    row =
        before[row / 64] + std::popcount(words[row / 64] & ((std::uint64_t{1} << (row % 64)) - 1));
  }
  return distinct;
}

// The operator of the distinct rows, in its own order. Replaces each of `rows` by its place there.
OperatorPtr MakeRows(TransformKind kind, Index n, Positions& rows) {
  if (kind == TransformKind::kWht) return MakePartialHadamard(n, RankRows(n, rows));
  // Ranking the rows by their reversed bits puts them in the order of ScrambledFourier's output.
  const auto scramble = [n](Positions& list) {
    if (!ScrambledFourier::Serves(n)) return;
    for (Position& row : list) row = static_cast<Position>(ReversedBits(n, row));
  };
  scramble(rows);
  Positions distinct = RankRows(n, rows);
  scramble(distinct);
  if (kind == TransformKind::kDct) return MakePartialCosine(n, distinct);
  return MakePartialFourier(n, std::move(distinct));
}

}  // namespace

absl::StatusOr<OperatorInfo> Describe(const TransformSpec& spec, const DescribeContext& context) {
  PURSUIT_RETURN_IF_ERROR(CheckLength(spec.n, "operator.transform.n", context.limits));
  const auto n = static_cast<std::uint64_t>(spec.n);
  if (spec.kind == TransformKind::kWht && !std::has_single_bit(n)) {
    return Invalid(
        "operator.transform.n is %d, but a Hadamard transform needs a power of two: use %d, or the "
        "dct operator",
        n, std::bit_ceil(n));
  }
  const Index listed = spec.whole ? spec.n : std::ssize(spec.rows);
  const Index m = !spec.seed ? listed : spec.m != 0 ? spec.m : context.measurements;
  PURSUIT_RETURN_IF_ERROR(spec.seed ? CheckSeeded(spec, m) : CheckListed(spec, m, context.limits));
  const Index columns = spec.columns.empty() ? spec.n : std::ssize(spec.columns);
  // The order of the columns, and a Fourier transform's tables and scratch space.
  const Index bytes_per_column = spec.kind == TransformKind::kWht ? 4
                                 : std::has_single_bit(n)         ? 20
                                                                  : 48;
  return OperatorInfo{.input_shape = {columns},
                      .output_shape = {m},
                      .measurements = m,
                      .is_complex = spec.kind == TransformKind::kDft,
                      .orthonormal_rows = columns == spec.n && AllDifferent(spec.rows),
                      .orthonormal_columns = m == spec.n && AllDifferent(spec.rows),
                      .bytes = bytes_per_column * spec.n + 12 * m};
}

absl::StatusOr<BuiltOperator> Build(const TransformSpec& spec, const OperatorInfo& info,
                                    SetupCache* /*cache*/) {
  const Index planes = info.is_complex ? 2 : 1;
  Positions ranks = RowsOf(spec, info.measurements);
  BuiltOperator built{MakeRows(spec.kind, spec.n, ranks), ColumnsOf(spec)};

  const Index distinct = built.op->rows() / planes;
  if (distinct < std::ssize(ranks)) {
    built.op = Compose(Repeat(Pick(distinct, std::move(ranks)), planes), built.op);
  } else {
    built.output_order = LargeVector<Position>(distinct);
    for (Position i = 0; i < distinct; ++i) built.output_order[ranks[i]] = i;
  }
  if (info.input_shape[0] < spec.n) {
    OperatorPtr place = AdjointOf(Pick(spec.n, std::exchange(built.input_order, {})));
    built.op = Compose(built.op, Repeat(std::move(place), planes));
  }
  return built;
}

}  // namespace pursuit
