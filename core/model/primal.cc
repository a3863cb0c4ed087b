#include "core/model/primal.h"

#include "core/functions/loss_fit.h"
#include "core/kernels/arithmetic.h"
#include "core/model/column_sum.h"
#include "core/model/outliers.h"
#include "core/model/spans.h"

namespace pursuit {
namespace {

// A residual this small beside b is the rounding of b and of Ax. No x can do better.
constexpr double kAllowance = 8 * kEpsilon;
// A bound smaller than this fraction of the data cannot be met to a relative tolerance of its own.
// Likewise the optimum of l1-ball, which may be 0, beside ‖data‖²/2.
constexpr double kSmallestBound = 1e-6;
// An outlier is a residual beyond this many times the median measurement.
constexpr double kOutlier = 10;

// How far a residual of this size is over its bound, relative to the bound, or to the data where
// the bound is 0 or tiny.
double Excess(double residual, double bound, double data) {
  if (residual <= bound) return 0;
  // Data that are all gone leave a violation that is large but finite.
  constexpr double kLeast = 1e-150;
  return (residual - bound) /
         std::max(bound > 0 ? std::max(bound, kSmallestBound * data) : data, kLeast);
}

}  // namespace

PrimalJudge::PrimalJudge(const Instance& instance, const FreePart& free)
    : instance_(instance),
      free_(free),
      data_(Norm2(instance.b)),
      ignores_outliers_(instance.fit->ignores_outliers()),
      residual_(Vector::Uninitialized(instance.A.rows())) {
  if (ignores_outliers_)
    least_median_ = kSmallestBound * MedianModulus(instance.fit->absolute(), instance.b);
  // A matrix times a synthesis has the lengths of the matrix's own rows.
  const bool composed = !instance.A.IsMatrix() && instance.signal != nullptr;
  const Operator& A = composed ? *instance.signal->sensing : instance.A;
  if (instance.fit->is_equality() && A.IsMatrix()) {
    matrix_ = &A;
    rows_ = ScaleOfRows(A, instance);
  }
  if (instance.is_separable_but_for_bounds() && instance.penalty().has_free_entries()) {
    is_free_ = Vector(instance.A.cols());
    const Norm& norm = instance.penalty().norm();
    norm.ForEachCoordinate(
        [&](Index i, Index group, bool) { is_free_[i] = norm.weight(group) == 0 ? 1 : 0; });
  }
  if (free.span() != nullptr && !free.is_bounded() &&
      (!ignores_outliers_ || instance.fit->is_constraint())) {
    unfitted_ = instance.b;
    free.span()->Remove(unfitted_);
  }
}

double PrimalJudge::Violation(View r, View data, double allowance) {
  const Fit& fit = *instance_.fit;
  if (!fit.is_constraint()) return 0;
  const auto excess = [&](auto size) {
    const double allowed = allowance > 0 ? allowance * size(instance_.b) : 0;
    return Excess(size(r) - allowed, fit.parameter(), size(data));
  };
  double violation = excess([&](View v) { return fit.Size(v); });
  if (fit.is_equality()) violation = Larger(violation, excess(Norm2));
  if (matrix_ == nullptr) return violation;
  // Otherwise a short row could be ignored.
  const View lengths = matrix_->norms().rows;
  return Larger(violation, excess([&](View v) {
                  const Span scaled = Scratch(scratch_, std::ssize(v));
                  for (Index i = 0; i < std::ssize(v); ++i)
                    scaled[i] = lengths[i] > 0 ? v[i] * rows_.factors[i] : 0;
                  return Norm2(scaled);
                }));
}

double PrimalJudge::Violation(View r, View data) {
  const double inherited = instance_.rounding > 0 && data_ > 0 ? 2 * instance_.rounding / data_ : 0;
  const double plain = Violation(r, instance_.b, inherited);
  if (!has_free_part()) return plain;
  return Larger(plain, Violation(r, unfitted_.empty() ? data : unfitted_, kAllowance + inherited));
}

double PrimalJudge::ResidualViolation(View x, View r) {
  Vector buffer;
  return Violation(r, PenalisedData(x, buffer));
}

View PrimalJudge::PenalisedData(View x, Vector& buffer) const {
  const bool matters =
      instance_.fit->is_constraint() || instance_.penalty().radius() || ignores_outliers_;
  // Outliers would drag a least-squares fit along.
  if (!unfitted_.empty() && !ignores_outliers_) return unfitted_;
  if (!has_free_part() || !matters) return instance_.b;
  buffer = Vector::Uninitialized(instance_.b.size());
  Vector part = free_.present() ? free_.Of(x) : is_free_;
  if (!free_.present()) Multiply(part, x, part);
  instance_.A.Apply(part, buffer);
  Subtract(instance_.b, buffer, buffer);
  return buffer;
}

bool PrimalJudge::AddRounding(View x, double data) {
  const Operator& A = instance_.A;
  const double longest = A.HasOrthonormalRows() ? 1 : MaxAbs(A.norms().columns);
  // What b's own rounding explains is allowed for already.
  const double harmless =
      std::max(kHarmlessRounding * data, kAllowance * data_ + 2 * instance_.rounding);
  const View parts = instance_.workspace->Get<Cancellation>().lengths;
  double cancelled = 0;
  for (Index j = 0; j < std::ssize(parts); ++j) cancelled += parts[j] * std::abs(x[j]);
  if (!(kEpsilon * (Norm2(x) * longest + cancelled) > harmless)) return false;
  Vector terms(x);
  if (!A.HasOrthonormalRows()) Multiply(terms, A.norms().columns, terms);
  const double total = kEpsilon * (Norm2(terms) + cancelled);
  if (!(total > harmless)) return false;
  // Shared out as the rows' lengths are.
  const View rows = A.norms().rows;
  const double share = total / Norm2(rows);
  for (Index i = 0; i < A.rows(); ++i) residual_[i] += std::copysign(share * rows[i], residual_[i]);
  return true;
}

bool PrimalJudge::IsConfined(View x) const {
  if (!instance_.bounds && !instance_.penalty().norm().layout().nonneg) return true;
  Vector confined(x);
  instance_.Confine(confined);
  // A synthesis rounds, and the signal that goes to the caller is clipped.
  return Distance(confined, x) <= (instance_.synthesis() != nullptr ? 1e-13 * Norm2(x) : 0);
}

void PrimalJudge::Evaluate(double penalty, View data, PrimalFigures& figures) {
  const double misfit = Norm2(residual_);
  // If the free part alone fits b, the optimum is 0, and no relative gap to it could ever close.
  const LossFit* loss = instance_.fit->loss();
  const bool fits = (has_free_part() || figures.intercept != 0) && penalty == 0 &&
                    (loss != nullptr ? loss->Misfit(residual_) : misfit) <= kAllowance * data_;
  const double value = loss != nullptr ? loss->Sum(residual_) : instance_.fit->Value(residual_);
  figures.objective = fits ? 0 : penalty + value;
  if (!std::isfinite(misfit)) figures.objective = std::numeric_limits<double>::quiet_NaN();
  figures.violation = loss != nullptr ? loss->Violation(residual_) : Violation(residual_, data);
}

void PrimalJudge::PullInOutliers(double penalty, View Ax, View data, PrimalFigures& figures) {
  const Fit& fit = *instance_.fit;
  double cap = kOutlier * std::max(MedianModulus(fit.absolute(), data), least_median_);
  if (fit.loss() != nullptr) cap += *fit.loss()->linear_beyond();
  pulled_ = residual_;
  const double removed = CutModuli(fit.absolute(), cap, pulled_);
  if (fit.is_constraint()) {
    // An outlier that x fits is not in the residual, but it still inflates ‖b‖.
    if (!(removed > 0) && fit.is_equality()) return;
    Vector typical(data);
    CutModuli(fit.absolute(), cap, typical);
    // The other half is left for a check whose Ax rounds differently.
    const double excess =
        fit.Size(residual_) - fit.parameter() - kAllowance / 2 * fit.Size(instance_.b);
    const double bound = std::max(fit.parameter() - removed, kSmallestBound * fit.Size(typical));
    if (bound > 0) figures.violation = Larger(figures.violation, excess / bound);
    return;
  }
  if (!(removed > 0) || figures.objective == 0) return;
  figures.pulled_objective = penalty + fit.Value(pulled_);
  AddScaled(1, Ax, pulled_);
}

PrimalFigures PrimalJudge::Measure(View x, View Ax, bool strict) {
  Vector image;
  if (Ax.empty()) {
    const Span product = ignores_outliers_ ? Scratch(image, residual_.size()) : Span(residual_);
    SumColumns(instance_, x, product);
    Ax = product;
  }
  Subtract(instance_.b, Ax, residual_);

  double penalty = 0;
  double outside = strict && !IsConfined(x) ? 1 : 0;
  for (const Term& term : instance_.priors) {
    Vector transformed;
    const View coefficients = term.Coefficients(x, transformed);
    penalty += term.f->Value(coefficients);
    outside = Larger(outside, term.f->Violation(coefficients));
  }

  Vector buffer;
  const View data = PenalisedData(x, buffer);
  const double length = data.data() == instance_.b.data() ? data_ : Norm2(data);
  PrimalFigures figures;
  if (const LossFit* loss = instance_.fit->loss())
    figures.intercept = loss->TakeIntercept(residual_);
  if (instance_.penalty().radius()) {
    figures.floor = kSmallestBound * std::pow(std::min(length, data_), 2) / 2;
  }
  Evaluate(penalty, data, figures);
  if (const PrimalFigures plain = figures; strict && AddRounding(x, length)) {
    Evaluate(penalty, data, figures);
    const double divisor = std::max(figures.objective, figures.floor);
    figures.rounding = std::max(figures.violation - plain.violation,
                                divisor > 0 ? (figures.objective - plain.objective) / divisor : 0);
  }
  if (ignores_outliers_) PullInOutliers(penalty, Ax, data, figures);
  figures.violation = Larger(figures.violation, outside);
  return figures;
}

}  // namespace pursuit
