#include "core/model/certificate.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/kernels/arithmetic.h"
#include "core/model/loss_dual.h"
#include "core/model/tightening.h"

namespace pursuit {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr Index kMostAccurateEntries = Index{1} << 22;
// The rounding of extended precision, in which a caller may check a proof, over that of float64.
constexpr double kExtended = 1.0 / 2048;

double Ratio(double part, double whole) { return part == 0 ? 0 : part / whole; }

// Unlike std::max, keeps a NaN.
double Larger(double a, double b) { return a < b || std::isnan(b) ? b : a; }

bool IsZero(View v) { return SumAbs(v) == 0; }

}  // namespace

bool Measurement::IsFinite() const { return std::isfinite(objective + lower_bound + gap); }

Certificate::Certificate(const Instance& instance, double tolerance)
    : instance_(instance),
      tolerance_(tolerance),
      data_(Norm2(instance.b)),
      free_(instance),
      primal_(instance, free_),
      scratch_(Vector::Uninitialized(instance.A.rows())) {
  if (!instance.is_separable()) repair_.emplace(instance, free_);
}

View Certificate::Correlations(View y) {
  const Span z = Scratch(z_, instance_.A.cols());
  if (IsZero(y)) {
    Fill(0, z);
  } else {
    instance_.A.Adjoint(y, z);
  }
  return z;
}

Certificate::Bound Certificate::BoundFrom(View y, const FieldViews& duals, double charge) const {
  const Fit& fit = *instance_.fit;
  if (instance_.bounds) charge += instance_.bounds->Conjugate(duals.back(), 1);
  const double gain = Dot(instance_.b, y) - charge;
  double gauge = fit.DualGauge(y);
  double size = 0;
  for (std::size_t j = 0; j < instance_.priors.size(); ++j) {
    gauge = std::max(gauge, instance_.priors[j].f->DualGauge(duals[j]));
    size += SumAbs(duals[j]);
  }
  if (!std::isfinite(gain + size)) return {std::numeric_limits<double>::quiet_NaN(), 0};
  double scale = 1 / std::max(1.0, gauge);
  if (instance_.bounds_dual()) {
    scale = std::min(gauge > 0 ? 1 / gauge : HUGE_VAL, fit.BestScale(y, gain));
    if (std::isinf(scale)) scale = 1;
  }
  double cost = fit.Conjugate(y, scale);
  for (std::size_t j = 0; j < instance_.priors.size(); ++j)
    cost += instance_.priors[j].f->Conjugate(duals[j], scale);
  const double value = scale * gain - cost;
  if (!(value > 0 && scale > 0 && std::isfinite(value))) return {};
  return {value, scale, cost + scale * charge};
}

Measurement Certificate::Describe(const PrimalFigures& primal, const Iterate& iterate,
                                  const FieldViews& duals) {
  const Fit& fit = *instance_.fit;
  const View y = iterate.y;
  const View residual = primal_.residual();
  Measurement measurement{.objective = primal.objective,
                          .violation = primal.violation,
                          .rounding = primal.rounding,
                          .intercept = primal.intercept};
  // The residual variable that goes with y: μy for the lasso, and 0 for basis pursuit.
  const Span r = scratch_;
  if (fit.is_quadratic()) {
    Scale(fit.parameter(), y, r);
  } else if (fit.loss() != nullptr) {
    Copy(residual, r);
  } else {
    const double length = Norm2(y);
    const double step = length > 0 ? data_ / length : 0;
    Combine(1, residual, step, y, r);
    fit.Prox(r, step, r);
  }
  measurement.primal_residual = Ratio(Distance(residual, r), data_);
  const double value = fit.loss() != nullptr
                           ? primal.objective
                           : primal.objective - fit.Value(residual) + fit.Value(r);
  double dual = Dot(instance_.b, y) - fit.Conjugate(y, 1);
  for (std::size_t j = 0; j < instance_.priors.size(); ++j)
    dual -= instance_.priors[j].f->Conjugate(duals[j], 1);
  if (instance_.bounds) dual -= instance_.bounds->Conjugate(duals.back(), 1);

  double slack = iterate.dual_residual.value_or(0);
  if (!iterate.dual_residual && instance_.bounds_dual()) {
    // Shrinking leaves what lies outside the dual constraints.
    instance_.penalty().norm().Shrink(duals[0], 1, Scratch(excess_, std::ssize(duals[0])));
    slack = Norm2(excess_);
  }
  measurement.dual_residual = slack / std::sqrt(instance_.measurements());
  measurement.residue = Larger(Larger(measurement.primal_residual, measurement.dual_residual),
                               Ratio(std::abs(value - dual), std::abs(value)));
  return measurement;
}

void Certificate::SetGap(const PrimalFigures& primal, View y, const Bound& bound,
                         Measurement& measurement) const {
  measurement.lower_bound = bound.value;
  measurement.gap =
      Ratio(std::abs(primal.objective - bound.value), Larger(primal.objective, primal.floor));
  if (!primal.pulled_objective) return;
  // Under a loss of absolute values the data enter the bound only through b·y.
  const double pulled = bound.scale * Dot(primal_.pulled_data(), y) - bound.cost;
  const double gap =
      Ratio(std::max(0.0, std::abs(*primal.pulled_objective - std::max(0.0, pulled)) -
                              8 * kEpsilon * instance_.fit->Value(primal_.pulled_data())),
            *primal.pulled_objective);
  measurement.gap = Larger(measurement.gap, gap);
}

void Certificate::Conclude(const PrimalFigures& primal, const FieldViews& duals, double charge,
                           Proof& proof) {
  Measurement& measurement = proof.measurement;
  const double divisor = Larger(primal.objective, primal.floor);
  const double harmless = kHarmlessRounding * primal.objective;
  Bound bound = primal.objective == 0 ? Bound{} : BoundFrom(proof.y, duals, 0);
  // y is orthogonal to the free part only to rounding, and that part may fit most of b.
  if (free_.present() || kEpsilon * data_ * Norm2(proof.y) * bound.scale > harmless) {
    Multiply(instance_.b, proof.y, scratch_);
    charge += kEpsilon * std::min(4 * SumAbs(scratch_), 8 * Norm2(scratch_));
  }
  // Likewise it sums to zero only to rounding.
  if (primal.intercept != 0)
    charge +=
        2 * std::abs(primal.intercept) * (std::abs(Total(proof.y)) + kEpsilon * Norm2(proof.y));
  if (bound.scale * charge > harmless) {
    const double plain = std::exchange(bound, BoundFrom(proof.y, duals, charge)).value;
    measurement.rounding += Ratio(plain - bound.value, divisor);
  }
  SetGap(primal, proof.y, bound, measurement);
  measurement.scaling_loss = Ratio(Unscaled(proof.y, duals) - bound.value, primal.objective);
  const auto scale = [&](Span v) {
    if (bound.scale == 0) Fill(0, v);
    Scale(bound.scale, v, v);
  };
  scale(proof.y);
  for (Vector& field : proof.fields) scale(field);
  proof.multiple *= bound.scale;
}

double Certificate::Unscaled(View y, const FieldViews& duals) const {
  const double bounds = instance_.bounds ? instance_.bounds->Conjugate(duals.back(), 1) : 0;
  return Dot(instance_.b, y) - instance_.fit->Conjugate(y, 1) - bounds;
}

Proof Certificate::ProveWithFields(const Iterate& iterate, bool thorough) {
  const PrimalFigures primal = primal_.Measure(iterate.x, {}, true);
  Proof proof{.y = Vector(iterate.y)};
  bool is_zero = IsZero(proof.y);
  for (std::size_t j = 0; j < instance_.priors.size() + (instance_.bounds ? 1 : 0); ++j) {
    const Index size = j < instance_.priors.size() ? instance_.priors[j].f->norm().size()
                                                   : instance_.bounds->bounds().lower.size();
    const bool given = j < iterate.fields.size() && !iterate.fields[j].empty();
    proof.fields.push_back(given ? Vector(iterate.fields[j]) : Vector(size));
    is_zero = is_zero && IsZero(proof.fields.back());
  }
  IgnoreRoundingRows(proof.y);
  AdmitDual(*instance_.fit, proof.y);
  if (!is_zero && instance_.bounds && iterate.fields.size() == instance_.priors.size()) {
    repair_->InferMultiplier(proof.y, proof.fields);
  }
  DualRepair::Defect defect;
  if (!is_zero) defect = repair_->Repair(iterate.x, proof.y, proof.fields, thorough);
  if (!is_zero && repair_->is_direct() && std::isfinite(defect.after) &&
      primal.violation <= tolerance_) {
    const Bound bound = BoundFrom(proof.y, ViewsOf(proof.fields), 0);
    const double unscaled = Unscaled(proof.y, ViewsOf(proof.fields));
    const ScalingCost cost{bound.scale, unscaled - bound.value,
                           unscaled - (1 - tolerance_) * primal.objective};
    if (TightenFields(instance_, cost, proof.fields)) {
      const double before = defect.before;
      defect = repair_->Repair(iterate.x, proof.y, proof.fields, thorough);
      defect.before = before;
    }
  }
  if (std::isinf(defect.after)) {
    Fill(0, proof.y);
    for (Vector& field : proof.fields) Fill(0, field);
    defect.after = defect.charge = 0;
  }
  const FieldViews duals = ViewsOf(proof.fields);
  proof.measurement = Describe(primal, {.y = iterate.y, .dual_residual = defect.before}, duals);
  // A defect d makes the bound false by at most d·x for the optimal x.
  const double radius =
      repair_->Radius(iterate.x, instance_.penalty().radius().value_or(primal.objective));
  Conclude(primal, duals, defect.after * radius + defect.charge, proof);
  const bool by_columns =
      instance_.A.IsMatrix() && !instance_.priors.front().K && instance_.synthesis() == nullptr;
  if (by_columns && proof.measurement.rounding > tolerance_ / 2)
    proof.column = Culprit(iterate.x, true);
  return proof;
}

bool Certificate::IgnoreRoundingRows(Span y) const {
  const Index m = instance_.A.rows() / instance_.planes();
  for (const Position row : row_scale().rounding) {
    for (Index i = row; i < std::ssize(y); i += m) y[i] = 0;
  }
  return !row_scale().rounding.empty();
}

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
    const auto pulled = std::ranges::partition(idle, [&](Position j) { return z[j] <= 0; });
    grown = !pulled.empty();
    if (!grown) return span;
    columns.insert(columns.end(), pulled.begin(), pulled.end());
    idle.erase(pulled.begin(), pulled.end());
  }
  // There are too many for a basis.
  RemoveFreeEntries(instance_, y);
  return nullptr;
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

  if (Uncertainty(proof.y) > 0) {
    const double plain = primal.objective == 0 ? 0 : BoundFrom(proof.y, {z}, 0).value;
    if (AddRounding(proof.y, z, span.get())) {
      z = z_;
      double hoped = plain;
      if (span && instance_.A.IsMatrix()) {
        for (const Position j : negligible) z_[j] = 0;
        hoped = std::max(hoped, BoundFrom(proof.y, {z}, 0).value);
        for (Index k = 0; k < std::ssize(negligible); ++k)
          z_[negligible[k]] = span->AccurateDot(k, proof.y);
      }
      const double lost = hoped - BoundFrom(proof.y, {z}, 0).value;
      const double share = Ratio(std::max(0.0, lost), Larger(primal.objective, primal.floor));
      proof.measurement.rounding += share;
      if (share > tolerance_ / 4 && instance_.A.IsMatrix())
        proof.column = Culprit(iterate.x, false);
    }
  }
  Conclude(primal, {z}, charge, proof);
  return proof;
}

bool Certificate::NeedsProof(View y) {
  if (repair_) return repair_->is_direct();
  // Where the columns' scales are this far apart, a method's A*y says little of the long ones.
  constexpr double kWideRange = 1e7;
  if (!instance_.A.IsMatrix() || !(Uncertainty(y) > kHarmlessRounding)) return false;
  if (std::isinf(shortest_)) {
    const Norm& norm = instance_.penalty().norm();
    const View lengths = instance_.A.norms().columns;
    norm.ForEachCoordinate([&](Index i, Index group, bool) {
      if (lengths[i] > 0 && lengths[i] < shortest_ * norm.weight(group))
        shortest_ = lengths[i] / norm.weight(group);
    });
  }
  return longest_ > kWideRange * shortest_;
}

Measurement Certificate::Estimate(const Iterate& iterate) {
  if (repair_) return ProveWithFields(iterate, false).measurement;
  const PrimalFigures primal = primal_.Measure(iterate.x, iterate.Ax, false);
  View y = iterate.y;
  Vector projected;
  if (iterate.Aty.empty() && free_.span() != nullptr && !free_.is_bounded()) {
    projected = Vector(y);
    MatchDual(*instance_.fit, *free_.span(), {}, projected);
    y = projected;
  }
  Vector admitted(instance_.fit->loss() != nullptr ? y : View());
  if (AdmitDual(*instance_.fit, admitted)) y = admitted;
  const bool moved = y.data() != iterate.y.data();
  const View z = iterate.Aty.empty() || moved ? Correlations(y) : iterate.Aty;
  const FieldViews& duals = single_ = {z};
  Measurement measurement = Describe(primal, iterate, duals);
  Bound bound = primal.objective == 0 ? Bound{} : BoundFrom(y, duals, 0);
  // What the projection of y is likely to take from the bound.
  double loss = 0;
  for (const Position j : free_.entries()) loss += projected.empty() ? iterate.x[j] * z[j] : 0;
  if (loss != 0) bound.value = Larger(0, bound.value - bound.scale * loss);
  bound.cost += bound.scale * loss;
  SetGap(primal, y, bound, measurement);
  measurement.scaling_loss = Ratio(Unscaled(y, duals) - bound.value, primal.objective);
  return measurement;
}

Proof Certificate::Prove(const Iterate& iterate) {
  if (repair_) return ProveWithFields(iterate, true);
  const PrimalFigures primal = primal_.Measure(iterate.x, {}, true);
  View z = iterate.record != nullptr ? iterate.record->Of(instance_.A, iterate.y) : View();
  if (z.empty()) z = Correlations(iterate.y);
  const Measurement start = Describe(primal, iterate, {z});
  Proof proof = ProveSeparable(primal, iterate, start, z, {});
  if (proof.measurement.gap > tolerance_) {
    Positions negligible = NegligibleColumns(iterate.x, iterate.y, primal.objective);
    if (!negligible.empty() && std::ssize(negligible) <= FreePart::kMostExplicit) {
      Proof other = ProveSeparable(primal, iterate, start, {}, std::move(negligible));
      const double rounding = std::max(proof.measurement.rounding, other.measurement.rounding);
      proof.column = other.column = std::max(proof.column, other.column);
      if (other.measurement.gap < proof.measurement.gap) proof = std::move(other);
      proof.measurement.rounding =
          std::min(rounding, std::max(proof.measurement.gap, proof.measurement.violation));
    }
  }
  if (primal.rounding > proof.measurement.rounding / 4 && instance_.A.IsMatrix())
    proof.column = Culprit(iterate.x, true);
  return proof;
}

double Certificate::WeightRange() const {
  double least = HUGE_VAL;
  double most = 0;
  for (const Term& term : instance_.priors) {
    const View weights = term.f->norm().weights();
    for (Index g = 0; g < std::max<Index>(1, std::ssize(weights)); ++g) {
      const double weight = term.f->norm().weight(g);
      least = std::min(least, weight > 0 ? weight : least);
      most = std::max(most, weight);
    }
  }
  return most / least;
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
