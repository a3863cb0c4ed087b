// On a signal that is not truly sparse the splitting has the objective long before it has a proof.
// Its A*y is a little outside the dual constraints, and scaling all of y back costs that share of
// the whole objective. But an entry of z = A*y that falls short of its weight costs only |x| times
// as much, and most of the support is tiny. So each entry gets an interval that costs the same, and
// Douglas-Rachford steps look for a z in them all. Unlike the optimum, that set has an interior.

#include "core/solvers/dual_polish.h"

#include "core/kernels/arithmetic.h"
#include "core/solvers/vectors.h"

namespace pursuit {
namespace {

constexpr Index kMeasureEvery = 10;
// What the intervals' inner ends would cost, in tolerances. An entry ends near its middle.
constexpr double kBudget = 1.7;
// Tuned on wavelet coefficients of pictures and recordings, under random transforms.
constexpr double kFurthestGap = 100;

class DualPolish final : public Method {
 public:
  DualPolish(const Instance& instance, const MethodSetup& setup)
      : A_(instance.A),
        x_(setup.x),
        lower_(Vector::Uninitialized(A_.cols())),
        upper_(Vector::Uninitialized(A_.cols())),
        u_(setup.Aty),
        z_(Vector::Uninitialized(A_.cols())),
        y_(Vector::Uninitialized(A_.rows())),
        Ax_(Vector::Uninitialized(A_.rows())) {
    A_.Apply(x_, Ax_);
    const Norm& norm = instance.penalty().norm();
    const auto support = static_cast<double>(SupportSize(x_));
    const double cost = kBudget * setup.tolerance * norm.Value(x_) / support;
    for (Index i = 0; i < x_.size(); ++i) {
      const double weight = norm.weight(i);
      const double least = norm.layout().nonneg ? -HUGE_VAL : -weight;
      lower_[i] = x_[i] > 0 ? std::max(least, weight - cost / x_[i]) : least;
      upper_[i] = x_[i] < 0 ? std::min(weight, -weight - cost / x_[i]) : weight;
    }
  }

  After Step() override {
    ForEachPiece(x_.size(), [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        const double nearest = std::min(std::max(u_[i], lower_[i]), upper_[i]);
        u_[i] -= nearest;
        z_[i] = nearest - u_[i];
      }
    });
    A_.ApplyConsuming(z_, y_);
    A_.Adjoint(y_, z_);
    AddScaled(1, z_, u_);
    return ++iterations_ % kMeasureEvery == 0 ? After::kMeasure : After::kContinue;
  }

  Iterate Current() override { return {.x = x_, .y = y_, .Ax = Ax_, .Aty = z_}; }

  void Keep(Archive& archive) override {
    archive(x_, lower_, upper_, u_, z_, y_, Ax_, iterations_);
  }

 private:
  const Operator& A_;
  Vector x_;
  Vector lower_;
  Vector upper_;
  Vector u_;
  Vector z_;
  Vector y_;
  Vector Ax_;
  Index iterations_ = 0;
};

}  // namespace

MethodPtr MakeDualPolish(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<DualPolish>(instance, setup);
}

bool SuitsDualPolish(const Instance& instance, const InstanceSizes& sizes) {
  const Norm& norm = instance.penalty().norm();
  return sizes.is_separable && sizes.orthonormal_rows &&
         8 * (5 * sizes.n + 2 * sizes.m) <= sizes.memory_budget / 8 && instance.fit->is_round() &&
         instance.bounds_dual() && norm.entrywise() != nullptr && !norm.layout().is_complex;
}

bool IsWorthPolishing(const Measurement& measurement, double tolerance) {
  return measurement.violation <= tolerance && measurement.gap <= kFurthestGap * tolerance &&
         measurement.scaling_loss >= 0.9 * measurement.gap;
}

}  // namespace pursuit
