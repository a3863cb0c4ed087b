// The proof of a separable instance, whose only dual is y: its projection off the free columns, and
// the charges for rounding in A*y.

#include <algorithm>
#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/model/certificate.h"
#include "core/model/loss_dual.h"
#include "core/model/spans.h"

namespace pursuit {
namespace {

constexpr Index kMostAccurateEntries = Index{1} << 22;
// The rounding of extended precision, in which a caller may check a proof, over that of float64.
constexpr double kExtended = 1.0 / 2048;

}  // namespace

double Certificate::Uncertainty(View y) {
  const Operator& A = instance_.A;
  if (A.HasOrthonormalRows() && instance_.penalty().norm().weights().empty()) return 0;
  if (longest_ < 0) longest_ = instance_.penalty().norm().DualNorm(A.norms().columns);
  return kEpsilon * std::sqrt(A.rows()) * Norm2(y) * longest_;
}

bool Certificate::AddRounding(View y, View z, const ColumnSpan* span) {
  const Operator& A = instance_.A;
  const Norm& norm = instance_.penalty().norm();
  // Under a radius, A*y has no bound of its own to be measured against.
  const double size = instance_.penalty().radius() ? norm.DualNorm(z) : 1;
  if (!(Uncertainty(y) > kHarmlessRounding * size)) return false;
  // Norms take one scale for all the planes of a row.
  const Index period = A.rows() / instance_.planes();
  Fill(0, scratch_);
  for (Index i = 0; i < A.rows(); ++i)
    scratch_[i % period] = std::max(scratch_[i % period], std::abs(y[i]));
  for (Index i = period; i < A.rows(); ++i) scratch_[i] = scratch_[i % period];
  const Vector terms = A.MeasureNorms(scratch_).columns;
  const double unit = kEpsilon * std::sqrt(A.rows());
  const Span moved = Scratch(z_, A.cols());
  const auto move = [&](Index j, double value, double terms) {
    moved[j] = value + std::copysign(unit * terms, norm.layout().nonneg ? 1 : value);
  };
  Positions unsure;
  norm.ForEachCoordinate([&](Index j, Index group, bool) {
    move(j, z[j], terms[j]);
    const double limit = size * norm.weight(group);
    if (limit > 0 && unit * terms[j] > kHarmlessRounding * limit)
      unsure.push_back(static_cast<Position>(j));
  });
  const Index count = std::ssize(unsure);
  if (span == nullptr || !A.IsMatrix() || count == 0 || count * A.rows() > kMostAccurateEntries)
    return true;
  // Only a column's part outside the span counts, which is short for dates beside an intercept.
  Matrix columns(A.rows(), count);
  A.Columns(unsure, columns);
  const Vector dots = span->DotsOutside(columns, y);
  const double largest = MaxAbs(y);
  for (Index k = 0; k < count; ++k) {
    const double own = terms[unsure[k]];
    move(unsure[k], dots[k], std::clamp(largest * Norm2(Column(columns, k)), kExtended * own, own));
  }
  return true;
}

Positions Certificate::NegligibleColumns(View x, View y, double objective) {
  if (!instance_.A.IsMatrix() || !(Uncertainty(y) > kHarmlessRounding)) return {};
  const Norm& norm = instance_.penalty().norm();
  const View lengths = instance_.A.norms().columns;
  const View magnitudes = norm.Magnitudes(x);
  const double unit = Uncertainty(y) / longest_;
  const double whole = instance_.penalty().radius().value_or(objective);
  const double little =
      tolerance_ * whole / (2 * static_cast<double>(std::min(instance_.A.rows(), norm.groups())));
  Positions columns;
  norm.ForEachCoordinate([&](Index i, Index group, bool live) {
    const double weight = norm.weight(group);
    const bool unsure = unit * lengths[i] > kHarmlessRounding * weight;
    // One that x does not use may well be at odds with y, unless it is at the very limit.
    const bool used = x[i] != 0 || unit * lengths[i] > tolerance_ * weight;
    if (live && weight > 0 && unsure && used && weight * magnitudes[group] <= little)
      columns.push_back(static_cast<Position>(i));
  });
  return columns;
}

std::shared_ptr<const ColumnSpan> Certificate::Orthogonalize(View x, Positions& columns, Span y) {
  const bool nonneg = instance_.penalty().norm().layout().nonneg;
  if (nonneg) std::erase_if(columns, [&](Position j) { return x[j] == 0; });
  Positions idle;
  for (const Position j : free_.entries()) (nonneg && x[j] == 0 ? idle : columns).push_back(j);
  std::shared_ptr<const ColumnSpan> span;
  for (bool grown = true; grown;) {
    if (!columns.empty()) {
      span = SpanOfColumns(instance_, columns);
      if (!span) break;
      const double before = Norm2(y);
      MatchDual(*instance_.fit, *span, {}, y);
      if (Norm2(y) <= 8 * kEpsilon * before) Fill(0, y);
    }
    if (idle.empty()) return span;
    const View z = Correlations(y);
    const auto pulled =
        std::partition(idle.begin(), idle.end(), [&](Position j) { return z[j] <= 0; });
    grown = pulled != idle.end();
    if (!grown) return span;
    columns.insert(columns.end(), pulled, idle.end());
    idle.erase(pulled, idle.end());
  }
  // There are too many for a basis.
  RemoveFreeEntries(instance_, y);
  return nullptr;
}

View Certificate::ChargeForAdjoint(const PrimalFigures& primal, View x, View z,
                                   const ColumnSpan* span, const Positions& spanned, Proof& proof) {
  // The bound that there would be without rounding.
  double hoped = primal.objective == 0 ? 0 : BoundFrom(proof.y, {z}, 0).value;
  if (!AddRounding(proof.y, z, span)) return z;
  z = z_;
  if (span != nullptr && instance_.A.IsMatrix()) {
    for (const Position j : spanned) z_[j] = 0;
    hoped = std::max(hoped, BoundFrom(proof.y, {z}, 0).value);
    for (Index k = 0; k < std::ssize(spanned); ++k) z_[spanned[k]] = span->AccurateDot(k, proof.y);
  }
  const double lost = hoped - BoundFrom(proof.y, {z}, 0).value;
  const double share = Ratio(std::max(0.0, lost), Larger(primal.objective, primal.floor));
  proof.measurement.rounding += share;
  if (share > tolerance_ / 4 && instance_.A.IsMatrix()) proof.column = Culprit(x, false);
  return z;
}

Proof Certificate::ProveSeparable(const PrimalFigures& primal, const Iterate& iterate,
                                  const Measurement& start, View z, Positions negligible) {
  Proof proof{start, Vector(iterate.y)};
  const bool projects = (free_.present() || !negligible.empty()) && std::isfinite(Norm2(proof.y));
  const bool admitted = AdmitDual(*instance_.fit, proof.y);
  const bool changed = IgnoreRoundingRows(proof.y) || projects || admitted;
  proof.multiple = changed ? 0 : 1;
  const std::shared_ptr<const ColumnSpan> span =
      projects ? Orthogonalize(iterate.x, negligible, proof.y) : nullptr;
  // The basis of nearly dependent columns is not small on the rows that are only rounding.
  for (int round = 0; round < 2 && span && IgnoreRoundingRows(proof.y); ++round)
    span->Remove(proof.y);
  if (span && IgnoreRoundingRows(proof.y)) {
    Vector rest = proof.y;
    if (Norm2(span->Remove(rest)) > kEpsilon * span->Uncertainty(proof.y)) Fill(0, proof.y);
  }
  if (changed || z.empty()) z = Correlations(proof.y);

  // Without a basis, y is orthogonal to each free column only to 1e-13, which large entries
  // magnify.
  double charge = span ? kEpsilon * data_ * span->Uncertainty(proof.y) : 0;
  for (const Position j : free_.entries()) charge += span ? 0 : 2 * std::abs(z[j] * iterate.x[j]);

  if (Uncertainty(proof.y) > 0)
    z = ChargeForAdjoint(primal, iterate.x, z, span.get(), negligible, proof);
  Conclude(primal, {z}, charge, proof);
  return proof;
}

Index Certificate::Culprit(View x, bool in_product) const {
  const Norm& norm = instance_.penalty().norm();
  const View lengths = instance_.A.norms().columns;
  Index worst = -1;
  double largest = 0;
  norm.ForEachCoordinate([&](Index i, Index group, bool) {
    const double weight = norm.weight(group);
    const double size = in_product   ? std::abs(x[i]) * lengths[i]
                        : weight > 0 ? lengths[i] / weight
                                     : 0;
    if (size > largest) std::tie(worst, largest) = std::pair(i, size);
  });
  return worst;
}

}  // namespace pursuit
