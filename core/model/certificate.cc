#include "core/model/certificate.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/kernels/arithmetic.h"

namespace pursuit {
namespace {

// A residual this small beside b is rounding. It matters where free entries fit b exactly: the
// optimum is then 0, and no relative gap to it could ever close.
constexpr double kRounding = 1e-13;

// The optimum of l1-ball may be 0, so its gap is taken against at least this much of ‖b‖²/2.
constexpr double kSmallestBallObjective = 1e-6;

// Rounding below this, of A*y beside its bound and of Ax beside b, is not charged to the proof.
constexpr double kHarmlessRounding = 1e-9;

double Ratio(double part, double whole) { return part == 0 ? 0 : part / whole; }

// Unlike std::max, keeps a NaN.
double Larger(double a, double b) { return a < b || std::isnan(b) ? b : a; }

bool IsZero(View v) { return SumAbs(v) == 0; }

}  // namespace

bool Measurement::IsFinite() const { return std::isfinite(objective + lower_bound + gap); }

Certificate::Certificate(const Instance& instance)
    : instance_(instance),
      data_(Norm2(instance.b)),
      residual_(Vector::Uninitialized(instance.A.rows())),
      scratch_(Vector::Uninitialized(instance.A.rows())),
      z_(Vector::Uninitialized(instance.A.cols())) {
  if (instance.has_field()) repair_.emplace(*instance.structure);
}

double Certificate::ResidualViolation(View r) {
  const double plain = instance_.fit.Violation(r, instance_.b);
  // A matrix times a synthesis has the lengths of the matrix's own rows.
  const bool composed = !instance_.A.IsMatrix() && instance_.structure != nullptr;
  const Operator& A = composed ? *instance_.structure->sensing : instance_.A;
  if (!instance_.fit.is_equality() || !A.IsMatrix()) return plain;
  const View lengths = A.lengths().rows;
  const auto scaled_norm = [&](View v) {
    for (Index i = 0; i < scratch_.size(); ++i)
      scratch_[i] = lengths[i] > 0 ? v[i] / lengths[i] : 0;
    return Norm2(scratch_);
  };
  return Larger(plain, Ratio(scaled_norm(r), scaled_norm(instance_.b)));
}

void Certificate::AddRounding(View x) {
  const Operator& A = instance_.A;
  constexpr double kUnit = std::numeric_limits<double>::epsilon();
  const double hidden =
      kUnit * Norm2(x) * (A.HasOrthonormalRows() ? 1 : MaxAbs(A.lengths().columns));
  if (!(hidden > kHarmlessRounding * data_)) return;
  Vector terms(x);
  if (!A.HasOrthonormalRows()) Multiply(terms, A.lengths().columns, terms);
  const double total = kUnit * Norm2(terms);
  if (!(total > kHarmlessRounding * data_)) return;
  // Shared out as the rows' lengths are.
  const View rows = A.lengths().rows;
  const double share = total / Norm2(rows);
  for (Index i = 0; i < A.rows(); ++i) residual_[i] += std::copysign(share * rows[i], residual_[i]);
}

Measurement Certificate::MeasurePrimal(View x, View Ax, bool strict) {
  if (Ax.empty()) {
    Ax = residual_;
    if (IsZero(x)) {
      Fill(0, residual_);
    } else {
      instance_.A.Apply(x, residual_);
    }
  }
  Subtract(instance_.b, Ax, residual_);
  if (strict) AddRounding(x);
  Measurement measurement;
  const View coefficients = repair_ ? repair_->Coefficients(x) : x;
  const double penalty = instance_.penalty.Value(coefficients);
  const double misfit = Norm2(residual_);
  const bool has_free_signals =
      instance_.penalty.has_free_entries() || (repair_ && instance_.structure->is_gradient);
  const bool fits = has_free_signals && instance_.penalty.bounds_dual() && penalty == 0 &&
                    misfit <= kRounding * data_;
  measurement.objective = fits ? 0 : penalty + instance_.fit.Value(residual_);
  if (!std::isfinite(misfit)) measurement.objective = std::numeric_limits<double>::quiet_NaN();
  measurement.violation =
      Larger(ResidualViolation(residual_), instance_.penalty.Violation(coefficients));
  return measurement;
}

View Certificate::AdjointOf(View y) {
  if (IsZero(y)) {
    Fill(0, z_);
  } else {
    instance_.A.Adjoint(y, z_);
  }
  return z_;
}

View Certificate::WithRounding(View y, View z) {
  const Operator& A = instance_.A;
  if (A.HasOrthonormalRows()) return z;
  const Norm& norm = instance_.penalty.norm();
  const double unit = std::numeric_limits<double>::epsilon() * std::sqrt(A.rows());
  // Under a radius, A*y has no bound of its own to be measured against.
  const double size = instance_.penalty.radius() ? norm.Reach(z) : 1;
  if (!(unit * Norm2(y) * norm.Reach(A.lengths().columns) > kHarmlessRounding * size)) return z;

  // Lengths take one scale for all the planes of a row.
  const Index period = A.rows() / norm.layout().planes;
  Fill(0, scratch_);
  for (Index i = 0; i < A.rows(); ++i) {
    scratch_[i % period] = std::max(scratch_[i % period], std::abs(y[i]));
  }
  for (Index i = period; i < A.rows(); ++i) scratch_[i] = scratch_[i % period];
  const Vector terms = A.MeasureLengths(scratch_).columns;
  for (Index j = 0; j < A.cols(); ++j) {
    z_[j] = z[j] + std::copysign(unit * terms[j], norm.layout().nonneg ? 1 : z[j]);
  }
  return z_;
}

Certificate::Bound Certificate::BoundFrom(View y, View z) const {
  const Fit& fit = instance_.fit;
  const Penalty& penalty = instance_.penalty;
  const double gain = Dot(instance_.b, y);
  if (!std::isfinite(gain + SumAbs(z))) return {std::numeric_limits<double>::quiet_NaN(), 0};
  double scale = 1 / std::max(1.0, fit.Reach(y));
  if (penalty.bounds_dual()) {
    const double reach = std::max(penalty.norm().Reach(z), fit.Reach(y));
    scale = reach > 0 ? 1 / reach : 1;
    if (fit.kind() == FitKind::kQuadratic) {
      const double best = Ratio(gain, 2 * fit.DualCost(y, 1));
      scale = reach > 0 ? std::min(scale, best) : best;
    }
  }
  const double value = scale * gain - fit.DualCost(y, scale) - penalty.DualCost(z, scale);
  return value > 0 && scale > 0 && std::isfinite(value) ? Bound{value, scale} : Bound{0, 0};
}

double Certificate::ScalingLoss(View y, const Bound& bound, const Measurement& measurement) const {
  const double unscaled = Dot(instance_.b, y) - instance_.fit.DualCost(y, 1);
  return Ratio(unscaled - bound.value, measurement.objective);
}

void Certificate::SetGap(double lower_bound, Measurement& measurement) const {
  double divisor = measurement.objective;
  if (instance_.penalty.radius()) {
    divisor = Larger(divisor, kSmallestBallObjective * data_ * data_ / 2);
  }
  measurement.lower_bound = lower_bound;
  measurement.gap = Ratio(std::abs(measurement.objective - lower_bound), divisor);
}

void Certificate::MeasureResiduals(const Iterate& iterate, View z, Measurement& measurement) {
  const Fit& fit = instance_.fit;
  const Penalty& penalty = instance_.penalty;
  const View y = iterate.y;
  // The residual variable that goes with y: μy for the lasso, and 0 for basis pursuit.
  const Span r = scratch_;
  if (fit.kind() == FitKind::kQuadratic) {
    Scale(fit.parameter(), y, r);
  } else {
    const double length = Norm2(y);
    const double step = length > 0 ? data_ / length : 0;
    Combine(1, residual_, step, y, r);
    fit.Prox(r, step, r);
  }
  measurement.primal_residual = Ratio(Distance(residual_, r), data_);

  const double primal = measurement.objective - fit.Value(residual_) + fit.Value(r);
  const double dual = Dot(instance_.b, y) - fit.DualCost(y, 1) - penalty.DualCost(z, 1);
  double slack = iterate.dual_residual.value_or(0);
  if (!iterate.dual_residual && penalty.bounds_dual()) {
    // Shrinking leaves what lies outside the dual constraints.
    if (excess_.empty()) excess_ = Vector::Uninitialized(std::ssize(z));
    penalty.norm().Shrink(z, 1, excess_);
    slack = Norm2(excess_);
  }
  measurement.dual_residual = slack / std::sqrt(instance_.measurements());
  measurement.residue = Larger(Larger(measurement.primal_residual, measurement.dual_residual),
                               Ratio(std::abs(primal - dual), std::abs(primal)));
}

Proof Certificate::ProveWithField(FieldRepair& repair, const Iterate& iterate) {
  Proof proof{
      MeasurePrimal(iterate.x, {}), Vector(iterate.y),
      iterate.field.empty() ? Vector(instance_.penalty.norm().size()) : Vector(iterate.field)};
  const double defect =
      IsZero(proof.y) && IsZero(proof.field) ? 0 : repair.Repair(proof.y, proof.field);
  MeasureResiduals({.y = iterate.y, .dual_residual = defect}, proof.field, proof.measurement);
  const Bound bound =
      proof.measurement.objective == 0 ? Bound{0, 0} : BoundFrom(proof.y, proof.field);
  proof.measurement.scaling_loss = ScalingLoss(proof.y, bound, proof.measurement);
  for (const Span part : {Span(proof.y), Span(proof.field)}) {
    if (bound.scale == 0) Fill(0, part);
    Scale(bound.scale, part, part);
  }
  SetGap(bound.value, proof.measurement);
  return proof;
}

Measurement Certificate::Estimate(const Iterate& iterate) {
  if (repair_) return ProveWithField(*repair_, iterate).measurement;
  Measurement measurement = MeasurePrimal(iterate.x, iterate.Ax);
  const View z = iterate.Aty.empty() ? AdjointOf(iterate.y) : iterate.Aty;
  MeasureResiduals(iterate, z, measurement);
  Bound bound = measurement.objective == 0 ? Bound{0, 0} : BoundFrom(iterate.y, z);
  if (instance_.penalty.has_free_entries()) {
    // What the projection of y is likely to take from the bound.
    const Norm& norm = instance_.penalty.norm();
    double loss = 0;
    norm.ForEachCoordinate([&](Index i, Index group, bool) {
      if (norm.weight(group) == 0) loss += iterate.x[i] * z[i];
    });
    bound.value = Larger(0, bound.value - bound.scale * loss);
  }
  SetGap(bound.value, measurement);
  measurement.scaling_loss = ScalingLoss(iterate.y, bound, measurement);
  return measurement;
}

Proof Certificate::Prove(const Iterate& iterate) {
  if (repair_) return ProveWithField(*repair_, iterate);
  Proof proof{MeasurePrimal(iterate.x, iterate.exact ? iterate.Ax : View(), true),
              Vector(iterate.y)};
  View z = iterate.exact ? iterate.Aty : AdjointOf(iterate.y);
  MeasureResiduals(iterate, z, proof.measurement);
  if (instance_.penalty.has_free_entries() && std::isfinite(Norm2(proof.y))) {
    LeastSquaresFit fit = FitLeastSquares(instance_.A, proof.y, instance_.penalty.FreeEntries());
    proof.y = fit.converged ? std::move(fit.residual) : Vector(proof.y.size());
    z = AdjointOf(proof.y);
  }
  z = WithRounding(proof.y, z);
  const Bound bound = proof.measurement.objective == 0 ? Bound{0, 0} : BoundFrom(proof.y, z);
  if (bound.scale == 0) Fill(0, proof.y);
  Scale(bound.scale, proof.y, proof.y);
  if (!instance_.penalty.has_free_entries()) proof.multiple = bound.scale;
  SetGap(bound.value, proof.measurement);
  return proof;
}

}  // namespace pursuit
