#include "core/model/dual_repair.h"

#include <limits>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/model/loss_dual.h"

namespace pursuit {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
// A defect this small beside the terms that it is made of is not worth another round.
constexpr double kRounding = 1e-13;
// Beyond this the repair has failed.
constexpr double kMostDefect = 1e-10;
// One round is exact but for rounding, which the Poisson equation of a long signal magnifies.
constexpr int kMostRounds = 4;

}  // namespace

DualRepair::DualRepair(const Instance& instance, const FreePart& free)
    : instance_(instance),
      free_(free),
      z_(Vector::Uninitialized(instance.A.cols())),
      defect_(Vector::Uninitialized(z_.size())) {
  for (const Term& term : instance.priors) {
    const View weights = term.f->norm().weights();
    double least = weights.empty() ? 1 : MaxAbs(weights);
    for (const double weight : weights) least = weight > 0 ? std::min(least, weight) : least;
    const double mean = weights.empty() ? 1 : SumAbs(weights) / static_cast<double>(weights.size());
    metric_.Add(mobility_.emplace_back(mean > 0 ? mean * mean : 1), term.normal);
    least_metric_.Add(least * least, term.normal);
    has_zero_weights_ = has_zero_weights_ || term.f->has_free_entries();
  }
  direct_ = !has_zero_weights_ && (!free.present() || free.span() != nullptr);
  if (direct_) poisson_.emplace(instance.signal->grid, metric_);
  const Operator& A = instance.A;
  gain_ =
      A.HasOrthonormalRows() ? 1 : Norm2(A.norms().rows) / std::sqrt(static_cast<double>(A.rows()));
}

double DualRepair::Radius(View x, double penalty) const {
  const double floor = least_metric_.Floor(instance_.signal->grid);
  const double radius = floor > 0 ? penalty / std::sqrt(floor) : 0;
  // Nothing bounds what the zero weights leave free. x, which is all but optimal, shows its size.
  return direct_ ? radius : std::max(radius, 10 * Norm2(x));
}

double DualRepair::FindDefect(const Fields& fields) {
  View rest = z_;
  for (std::size_t j = 0; j < fields.size(); ++j) {
    const Operator* K =
        j < instance_.priors.size() ? instance_.priors[j].K.get() : instance_.synthesis();
    View part = fields[j];
    if (K != nullptr) {
      const Span image = j == 0 ? Span(defect_) : Scratch(scratch_, z_.size());
      K->Adjoint(part, image);
      part = image;
    }
    Subtract(std::exchange(rest, defect_), part, defect_);
  }
  return Norm2(defect_);
}

void DualRepair::InferMultiplier(View y, Fields& fields) {
  instance_.A.Adjoint(y, z_);
  FindDefect(fields);
  if (instance_.synthesis() == nullptr) return Copy(defect_, fields.back());
  instance_.synthesis()->Apply(defect_, fields.back());
}

void DualRepair::Absorb(View x, Span q, bool anywhere) {
  const Box& box = *instance_.bounds;
  for (Index i = 0; i < std::ssize(q); ++i) {
    const double wanted = q[i] + defect_[i];
    const bool active = q[i] * wanted > 0;
    const double taken =
        anywhere || active ? box.Admitted(i, wanted) : box.Supported(i, wanted, x[i]);
    defect_[i] = wanted - taken;
    q[i] = taken;
  }
}

void DualRepair::Weigh(std::size_t j, Span coefficients) const {
  const Penalty& penalty = *instance_.priors[j].f;
  if (mobility_[j] != 1) Scale(mobility_[j], coefficients, coefficients);
  if (!penalty.has_free_entries()) return;
  penalty.norm().ForEachCoordinate([&](Index i, Index group, bool) {
    if (penalty.norm().weight(group) == 0) coefficients[i] = 0;
  });
}

void DualRepair::Spread(View potential, Fields& fields) {
  for (std::size_t j = 0; j < mobility_.size(); ++j) {
    const View coefficients = instance_.priors[j].Coefficients(potential, scratch_);
    const Span change = Scratch(scratch_, std::ssize(coefficients));
    if (!instance_.priors[j].K) Copy(coefficients, change);
    Weigh(j, change);
    AddScaled(1, change, fields[j]);
  }
}

void DualRepair::SolveJointly(Span y, Fields& fields, bool thorough) {
  const Operator& A = instance_.A;
  // y is as free to move as the fields are, each beside its own size.
  const double size = Dot(y, y) / static_cast<double>(A.rows());
  const double share = size > 0 ? size : 1;
  Metric near = metric_;
  near.identity +=
      share * gain_ * gain_ * static_cast<double>(A.rows()) / static_cast<double>(A.cols());
  PoissonSolver poisson(instance_.signal->grid, near);
  Vector image = Vector::Uninitialized(A.rows());
  Vector potential(A.cols());
  Fields changes = fields;
  const DualMetric metric(*instance_.fit, y);
  const auto multiply = [&](View direction, Span out) {
    A.Apply(direction, image);
    metric.Weigh(image);
    A.Adjoint(image, out);
    Scale(share, out, out);
    for (Vector& change : changes) Fill(0, change);
    Spread(direction, changes);
    for (std::size_t j = 0; j < mobility_.size(); ++j) {
      const OperatorPtr& K = instance_.priors[j].K;
      if (K) K->Adjoint(changes[j], z_);
      AddScaled(1, K ? z_ : changes[j], out);
    }
  };
  const auto precondition = [&](View in, Span out) {
    Copy(in, out);
    if (near.has_differences()) poisson.Solve(out);
  };
  // The matrix may be singular, and steps beyond rounding would then run off.
  const double floor = kRounding / 10 * gain_ * Norm2(y);
  const auto move = [&](double length, View direction) {
    AddScaled(length, direction, potential);
    return Norm2(defect_) > floor;
  };
  using Limits = ConjugateGradients::Limits;
  solver_.Solve(multiply, precondition, move, thorough ? Limits{1e-10, 2000} : Limits{0.05, 10},
                defect_);
  Spread(potential, fields);
  A.Apply(potential, image);
  metric.Weigh(image);
  AddScaled(-share, image, y);
  A.Adjoint(y, z_);
}

DualRepair::Defect DualRepair::RepairWith(View x, Span y, Fields& fields, bool thorough) {
  const bool absorbs = instance_.bounds && instance_.synthesis() == nullptr;
  if (direct_ && free_.present()) {
    Vector target(free_.directions().cols());
    if (instance_.bounds) free_.directions().Adjoint(fields.back(), target);
    MatchDual(*instance_.fit, *free_.span(), target, y);
  }
  instance_.A.Adjoint(y, z_);
  Defect defect{FindDefect(fields)};
  // Otherwise the defect would no longer be orthogonal to the free part.
  if (absorbs && !(direct_ && free_.present())) Absorb(x, fields.back(), false);
  double size = gain_ * Norm2(y);
  for (const Vector& field : fields) size += Norm2(field);
  defect.after = defect.before;
  for (int round = 0; round < kMostRounds && defect.after > kRounding * size; ++round) {
    if (direct_ && !metric_.has_differences()) {
      Scale(metric_.identity > 0 ? 1 / metric_.identity : 0, defect_, defect_);
    } else if (direct_) {
      poisson_->Solve(defect_);
    }
    if (direct_) {
      Spread(defect_, fields);
    } else {
      SolveJointly(y, fields, thorough);
      if (!thorough) return {defect.before};
    }
    defect.after = FindDefect(fields);
  }
  if (absorbs && defect.after > kMostDefect * size) {
    Absorb(x, fields.back(), true);
    defect.after = Norm2(defect_);
  }
  defect.after = defect.after <= kMostDefect * size ? defect.after + kEpsilon * size : HUGE_VAL;
  return defect;
}

DualRepair::Defect DualRepair::Repair(View x, Span y, Fields& fields, bool thorough) {
  for (std::size_t j = 0; has_zero_weights_ && j < mobility_.size(); ++j) {
    Weigh(j, fields[j]);
    Scale(1 / mobility_[j], fields[j], fields[j]);
  }
  if (!instance_.bounds) return RepairWith(x, y, fields, thorough);
  Vector& q = fields.back();
  for (Index i = 0; i < q.size(); ++i) q[i] = instance_.bounds->Admitted(i, q[i]);
  const Defect defect = RepairWith(x, y, fields, thorough);
  if (std::isfinite(defect.after) || Interrupted()) return defect;
  // What A does not see of the free part, q must leave alone too.
  Fill(0, q);
  return {defect.before, RepairWith(x, y, fields, thorough).after};
}

}  // namespace pursuit
