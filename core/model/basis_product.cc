#include "core/model/basis_product.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/kernels/random.h"
#include "core/model/spans.h"
#include "core/operators/matrices/dense.h"

namespace pursuit {

Vector UncancelledLengths(const Operator& A, const Operator& synthesis) {
  // Terms with random signs seldom cancel, and hardly ever under every one of these probes.
  constexpr std::uint64_t kProbes = 4;
  Vector lengths(synthesis.cols());
  Vector sums = Vector::Uninitialized(synthesis.cols());
  for (std::uint64_t seed = 1; seed <= kProbes; ++seed) {
    Vector terms = ProbeVector(A.cols(), seed);
    Multiply(terms, A.norms().columns, terms);
    synthesis.Adjoint(terms, sums);
    for (Index j = 0; j < sums.size(); ++j) lengths[j] = std::max(lengths[j], std::abs(sums[j]));
  }
  return lengths;
}

OperatorPtr MultiplyOut(const Operator& product, const Norm& norm, View uncancelled) {
  const Index m = product.rows();
  const Index n = product.cols();
  Matrix transposed = UninitializedMatrix(n, m);
  product.Rows(0, transposed);
  Vector row_floors;
  // Each entry must be small beside its column's terms, and beside its own row: one huge row would
  // otherwise hide the others.
  const auto is_rounding = [&](Index j) {
    const double floor = kProductNoise * uncancelled[j] / std::sqrt(m);
    if (!(transposed.row(j).array().abs() <= floor).all()) return false;
    if (row_floors.empty()) {
      row_floors = Vector(m);
      for (Index i = 0; i < m; ++i)
        row_floors[i] = kProductNoise * Norm2(Column(transposed, i)) / std::sqrt(n);
    }
    for (Index i = 0; i < m; ++i) {
      if (std::abs(transposed(j, i)) > row_floors[i]) return false;
    }
    return true;
  };
  norm.ForEachCoordinate([&](Index j, Index group, bool) {
    if (j < n && norm.weight(group) == 0 && is_rounding(j)) transposed.row(j).setZero();
  });
  return MakeDenseTransposed(std::move(transposed));
}

}  // namespace pursuit
