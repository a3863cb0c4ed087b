#include "core/model/free_part.h"

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/model/outliers.h"
#include "core/model/spans.h"
#include "core/operators/algebra/composite.h"

namespace pursuit {
namespace {

// In medians. The rounding of a fit to a larger outlier would drown the rest.
constexpr double kFarOut = 1e6;

}  // namespace

FreePart::FreePart(const Instance& instance) : instance_(instance) {
  if (!instance.is_separable()) {
    AddConstants();
  } else if (instance.penalty().has_free_entries()) {
    AddEntries();
  }
}

void FreePart::AddEntries() {
  const Norm& norm = instance_.penalty().norm();
  norm.ForEachCoordinate([&](Index i, Index group, bool live) {
    if (live && norm.weight(group) == 0) entries_.push_back(static_cast<Position>(i));
  });
  is_signed_ = norm.layout().nonneg;
  N_ = AdjointOf(Pick(norm.size(), entries_));
  span_ = SpanOfColumns(instance_, entries_);
}

void FreePart::AddConstants() {
  const Metric total = instance_.NormalOfPriors();
  if (total.identity > 0) return;
  // Each entry takes the direction of its place along the other axes.
  const Grid& grid = instance_.signal->grid;
  Shape others = grid.lengths();
  for (int a = 0; a < grid.axes(); ++a) {
    if (total.laplacian[a] > 0) others[a] = 1;
  }
  const std::vector<Position> directions =
      JoinAxes(grid.lengths(), Position{0}, [&](int a, Index k) {
        return static_cast<Position>(k % others[a] * AxisOf(others, a).inner);
      });
  N_ = Repeat(Pick(Grid(others).size(), Positions(directions.begin(), directions.end())),
              instance_.signal->planes);
  span_ = SpanOfConstants(instance_, N_);
}

bool FreePart::is_partly_unseen() const {
  const Operator& A = instance_.A;
  return span_ && entries_.empty() && A.IsMatrix() &&
         span_->basis().cols < std::min(A.rows(), N_->cols());
}

Vector FreePart::Of(View x) const {
  Vector sums = Vector::Uninitialized(N_->cols());
  N_->Adjoint(x, sums);
  if (entries_.empty())
    Scale(static_cast<double>(N_->cols()) / static_cast<double>(N_->rows()), sums, sums);
  Vector part = Vector::Uninitialized(N_->rows());
  N_->Apply(sums, part);
  return part;
}

Vector FreePart::Fit(View b) const {
  // A rough fit serves, since a method goes on from it.
  constexpr LeastSquaresEffort kEffort{.products = 200};
  if (is_signed_)
    return FitLeastSquares(instance_.A, b, instance_.penalty().FreeEntries(), kEffort).x;
  Vector w;
  if (span_) {
    Vector rest(b);
    w = span_->Combination(span_->Remove(rest));
  } else {
    const Bounds none(Vector(N_->cols(), -HUGE_VAL), Vector(N_->cols(), HUGE_VAL));
    w = FitLeastSquares(*Compose(Borrow(instance_.A), N_), b, none, kEffort).x;
  }
  Vector x = Vector::Uninitialized(N_->rows());
  N_->Apply(w, x);
  return x;
}

FreePart::Origin FreePart::FindOrigin() const {
  const Norm& moduli = instance_.fit->absolute();
  Vector data = instance_.b;
  const bool robust = instance_.fit->ignores_outliers() && !is_signed_;
  if (robust) CutModuli(moduli, kFarOut * MedianModulus(moduli, data), data);
  Origin origin{Fit(data), std::move(data)};
  const auto find_residual = [&] {
    instance_.A.Apply(origin.x, origin.residual);
    Subtract(instance_.b, origin.residual, origin.residual);
  };
  find_residual();
  // Outliers drag a least-squares fit along. Fitting residuals that are cut to their median size
  // takes that back, a good part of the way each time.
  double before = HUGE_VAL;
  const double rounding = robust ? 1e-16 * MedianModulus(moduli, instance_.b) : 0;
  while (robust && !Interrupted()) {
    const double median = MedianModulus(moduli, origin.residual);
    if (!(median < 0.9 * std::exchange(before, median)) || median <= rounding) break;
    CutModuli(moduli, median, origin.residual);
    AddScaled(1, Fit(origin.residual), origin.x);
    find_residual();
  }
  if (!instance_.bounds || instance_.bounds->Contains(origin.x)) return origin;
  instance_.bounds->Clip(origin.x, origin.x);
  origin.x = Of(origin.x);
  find_residual();
  return origin;
}

}  // namespace pursuit
