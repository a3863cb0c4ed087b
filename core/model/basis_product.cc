#include "core/model/basis_product.h"

#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/kernels/random.h"
#include "core/model/spans.h"
#include "core/operators/matrices/dense.h"

namespace pursuit {

Vector UncancelledLengths(View of_signal, const Operator& synthesis) {
  // Under independent random factors, the terms add up as their squares do. A probe's entries have
  // a mean square of 1/3.
  constexpr std::uint64_t kProbes = 12;
  Vector lengths(synthesis.cols());
  Vector sums = Vector::Uninitialized(synthesis.cols());
  for (std::uint64_t seed = 1; seed <= kProbes; ++seed) {
    Vector terms = ProbeVector(synthesis.rows(), seed);
    Multiply(terms, of_signal, terms);
    synthesis.Adjoint(terms, sums);
    for (Index j = 0; j < sums.size(); ++j) lengths[j] += sums[j] * sums[j];
  }
  for (double& length : lengths) length = std::sqrt(3 * length / kProbes);
  return lengths;
}

StoredProduct MultiplyOut(const Operator& product, const Norm& norm, View uncancelled) {
  const Index m = product.rows();
  const Index n = product.cols();
  Matrix transposed = UninitializedMatrix(n, m);
  product.Rows(0, transposed);
  Vector row_lengths;
  // It must be small beside its terms, and each entry beside its own row too: one huge row would
  // otherwise hide the others.
  const auto is_rounding = [&](Index j) {
    const double length = transposed.row(j).stableNorm();
    if (length == 0 || length > kCancelledRounding * uncancelled[j]) return false;
    if (row_lengths.empty()) {
      row_lengths = Vector(m);
      for (Index i = 0; i < m; ++i) row_lengths[i] = Norm2(Column(transposed, i));
    }
    for (Index i = 0; i < m; ++i) {
      if (std::abs(transposed(j, i)) > 8 * kCancelledRounding * row_lengths[i]) return false;
    }
    return true;
  };
  Index zeroed = -1;
  norm.ForEachCoordinate([&](Index j, Index group, bool) {
    if (j >= n || norm.weight(group) > 0 || !is_rounding(j)) return;
    transposed.row(j).setZero();
    zeroed = j;
  });
  return {MakeDenseTransposed(std::move(transposed)), zeroed};
}

}  // namespace pursuit
