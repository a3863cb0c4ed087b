#include "core/model/certificate.h"

#include <algorithm>
#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/model/loss_dual.h"
#include "core/model/spans.h"
#include "core/model/tightening.h"

namespace pursuit {
namespace {

// In tolerances. Further out, tightening the fields would not close the gap.
constexpr double kTightenedWithin = 30;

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

DualRepair::Defect Certificate::RepairDuals(const PrimalFigures& primal, const Iterate& iterate,
                                            bool thorough, Proof& proof) {
  const bool all_zero = IsZero(proof.y) && std::ranges::all_of(proof.fields, IsZero);
  IgnoreRoundingRows(proof.y);
  AdmitDual(*instance_.fit, proof.y);
  if (all_zero) return {};
  if (instance_.bounds && iterate.fields.size() == instance_.priors.size())
    repair_->InferMultiplier(proof.y, proof.fields);
  DualRepair::Defect defect = repair_->Repair(iterate.x, proof.y, proof.fields, thorough);
  if (repair_->is_direct() && std::isfinite(defect.after) && TightenIfNear(primal, proof)) {
    const double before = defect.before;
    defect = repair_->Repair(iterate.x, proof.y, proof.fields, thorough);
    defect.before = before;
  }
  if (!std::isinf(defect.after)) return defect;
  // The repair failed. Zero is always feasible.
  Fill(0, proof.y);
  for (Vector& field : proof.fields) Fill(0, field);
  return {.before = defect.before};
}

bool Certificate::TightenIfNear(const PrimalFigures& primal, Proof& proof) {
  if (!(primal.violation <= tolerance_)) return false;
  const Bound bound = BoundFrom(proof.y, ViewsOf(proof.fields), 0);
  const double unscaled = Unscaled(proof.y, ViewsOf(proof.fields));
  const ScalingCost cost{bound.scale, unscaled - bound.value,
                         unscaled - (1 - tolerance_) * primal.objective};
  const bool near = bound.value >= (1 - kTightenedWithin * tolerance_) * primal.objective;
  if (!near || !IsWorthTightening(instance_, cost)) return false;
  // A new repair frees the vectors of the old one, before the tightening allocates its own.
  repair_.emplace(instance_, free_);
  TightenFields(instance_, cost, proof.fields);
  return true;
}

Proof Certificate::ProveWithFields(const Iterate& iterate, bool thorough) {
  const PrimalFigures primal = primal_.Measure(iterate.x, {}, true);
  Proof proof{.y = Vector(iterate.y)};
  for (std::size_t j = 0; j < instance_.field_count(); ++j) {
    const bool given = j < iterate.fields.size() && !iterate.fields[j].empty();
    proof.fields.push_back(given ? Vector(iterate.fields[j]) : Vector(instance_.field_size(j)));
  }
  const DualRepair::Defect defect = RepairDuals(primal, iterate, thorough, proof);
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
  // Rounding in a few long columns may be all that keeps the gap open.
  if (proof.measurement.gap > tolerance_) {
    Positions negligible = NegligibleColumns(iterate.x, iterate.y, primal.objective);
    if (!negligible.empty() && std::ssize(negligible) <= kMostSpanned) {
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

}  // namespace pursuit
