#include "core/model/row_scale.h"

#include "core/kernels/arithmetic.h"
#include "core/model/rounding.h"

namespace pursuit {

RowScale ScaleOfRows(const Operator& A, const Instance& instance) {
  const LineNorms& norms = A.norms();
  RowScale scale{Reciprocals(norms.rows)};
  if (!A.IsMatrix()) return scale;
  const Index m = A.rows() / instance.planes();
  const auto n = static_cast<double>(A.cols()) / static_cast<double>(instance.planes());
  const double rounding = 4 * n * kEpsilon;
  const double small_row = rounding * std::sqrt(n) * MaxAbs(norms.columns);
  const double small_entry = rounding * MaxAbs(instance.b);
  // A row that is short only because its entries lie in short columns is no rounding, so it must
  // also be short once the columns have unit length.
  Vector row;
  Vector units;
  const auto length_with_unit_columns = [&](Index i) {
    if (units.empty()) units = Reciprocals(norms.columns);
    A.Rows(i, {Scratch(row, A.cols()), A.cols()});
    Multiply(row, units, row);
    return Norm2(row);
  };
  // The squares of those lengths add up to the number of columns, so the longest is at least this.
  double longest =
      std::sqrt(static_cast<double>(A.cols() - std::ranges::count(norms.columns, 0.0)) /
                static_cast<double>(A.rows()));
  bool longest_is_exact = false;
  for (Position i = 0; i < m; ++i) {
    bool is_rounding = norms.rows[i] > 0 && norms.rows[i] <= small_row;
    for (Index k = i; is_rounding && k < A.rows(); k += m)
      is_rounding = std::abs(instance.b[k]) <= small_entry;
    if (!is_rounding) continue;
    const double length = length_with_unit_columns(i);
    if (length > rounding * longest && length <= rounding * std::sqrt(n) &&
        !std::exchange(longest_is_exact, true)) {
      for (Index k = 0; k < m; ++k) longest = std::max(longest, length_with_unit_columns(k));
    }
    if (length > rounding * longest) continue;
    scale.rounding.push_back(i);
    for (Index k = i; k < A.rows(); k += m) scale.factors[k] = 0;
  }
  return scale;
}

}  // namespace pursuit
