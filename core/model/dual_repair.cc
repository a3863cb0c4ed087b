#include "core/model/dual_repair.h"

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/model/loss_dual.h"
#include "core/model/rounding.h"

namespace pursuit {
namespace {

// A defect this small beside the terms that it is made of is not worth another round.
constexpr double kRounding = 1e-13;
// Beyond this the repair has failed.
constexpr double kMostDefect = 1e-10;
// One round is exact but for rounding, which the Poisson equation of a long signal magnifies.
constexpr int kMostRounds = 4;

}  // namespace

DualRepair::DualRepair(const Instance& instance, const FreePart& free)
    : instance_(instance), free_(free), matcher_(instance, free) {
  for (const Term& term : instance.priors) {
    const View weights = term.f->norm().weights();
    double least = weights.empty() ? 1 : MaxAbs(weights);
    for (const double weight : weights) least = weight > 0 ? std::min(least, weight) : least;
    const double mean = weights.empty() ? 1 : SumAbs(weights) / static_cast<double>(weights.size());
    metric_.Add(mobility_.emplace_back(mean > 0 ? mean * mean : 1), term.normal);
    least_metric_.Add(least * least, term.normal);
    if (least > 0) least_weight_ = std::min(least_weight_, least);
    has_zero_weights_ = has_zero_weights_ || term.f->has_free_entries();
  }
  const Operator& A = instance.A;
  gain_ =
      A.HasOrthonormalRows() ? 1 : Norm2(A.norms().rows) / std::sqrt(static_cast<double>(A.rows()));
  direct_ = !has_zero_weights_ && (!free.present() || free.span() != nullptr);
  const auto on_entries = [](const Term& term) { return !term.K; };
  if (has_zero_weights_ && std::ranges::all_of(instance.priors, on_entries)) FindFreeEntries();
}

void DualRepair::FindFreeEntries() {
  const Operator& A = instance_.A;
  Vector shares(A.cols());
  for (std::size_t j = 0; j < mobility_.size(); ++j) {
    Fill(1, Scratch(defect_, A.cols()));
    Weigh(j, defect_);
    AddScaled(1, defect_, shares);
  }
  Positions entries;
  Vector lengths = A.norms().columns;
  for (Position j = 0; j < A.cols(); ++j) {
    if (shares[j] > 0) continue;
    entries.push_back(j);
    lengths[j] = 0;
  }
  if (!matcher_.UseEntries(std::move(entries))) return;
  direct_ = true;
  inverse_shares_ = Reciprocals(shares);
  gain_ = Norm2(lengths) / std::sqrt(static_cast<double>(A.rows()));
  least_metric_ = {.identity = least_weight_ * least_weight_};
}

double DualRepair::Radius(View x, double penalty) const {
  const double floor = least_metric_.Floor(instance_.signal->grid);
  double radius = floor > 0 ? penalty / std::sqrt(floor) : 0;
  // No entry is further from its mean than the whole variation.
  const auto grouped = [](const Term& term) { return term.f->norm().has_groups(); };
  if (direct_ && std::ranges::none_of(instance_.priors, grouped))
    radius = std::min(radius, std::sqrt(instance_.A.cols()) * penalty / least_weight_);
  // Nothing bounds what the zero weights leave free. x and b show its size.
  const double fitting = gain_ > 0 ? Norm2(instance_.b) / gain_ : 0;
  return direct_ ? radius : std::max({radius, 10 * Norm2(x), fitting});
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

double DualRepair::FindUnmatchedDefect(const Fields& fields) {
  const double length = FindDefect(fields);
  for (const Position j : matcher_.entries()) defect_[j] = 0;
  return matcher_.entries().empty() ? length : Norm2(defect_);
}

void DualRepair::InferMultiplier(View y, Fields& fields) {
  Scratch(defect_, instance_.A.cols());
  instance_.A.Adjoint(y, Scratch(z_, instance_.A.cols()));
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

void DualRepair::SolveDirectly(Fields& fields) {
  if (!inverse_shares_.empty()) {
    Multiply(defect_, inverse_shares_, defect_);
  } else if (!metric_.has_differences()) {
    Scale(metric_.identity > 0 ? 1 / metric_.identity : 0, defect_, defect_);
  } else {
    if (!poisson_) poisson_.emplace(instance_.signal->grid, metric_);
    poisson_->Solve(defect_);
  }
  Spread(defect_, fields);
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

double DualRepair::DefectByColumns(View y) {
  const View lengths = instance_.A.norms().columns;
  const double rounding = kEpsilon * Norm2(y);
  for (Index j = 0; j < defect_.size(); ++j)
    defect_[j] = std::abs(defect_[j]) + rounding * lengths[j];
  const double worst = instance_.penalty().norm().DualNorm(defect_);
  return worst > 0 ? least_weight_ * worst : 0;
}

double DualRepair::RoundingCharge(View x, View y, const Fields& fields, double uncertainty) const {
  if (has_zero_weights_ && matcher_.entries().empty())
    uncertainty += 4 * Norm2(y) / std::sqrt(instance_.A.rows());
  double charge = uncertainty > 0 ? kEpsilon * uncertainty * Norm2(instance_.b) : 0;
  if (!instance_.bounds) return charge;
  charge += 2 * kEpsilon * instance_.bounds->ConjugateTerms(fields.back());
  // Bounds can hold x far out along a direction of the free part that A does not see.
  if (free_.present()) charge += 2 * std::abs(Dot(defect_, free_.Of(x)));
  return charge;
}

DualRepair::Defect DualRepair::RepairOnce(View x, Span y, Fields& fields, bool thorough) {
  const bool absorbs = instance_.bounds && instance_.synthesis() == nullptr;
  const double uncertainty = direct_ ? matcher_.Match(x, fields, y, z_) : 0;
  instance_.A.Adjoint(y, z_);
  Defect defect{FindUnmatchedDefect(fields)};
  // Otherwise the defect would no longer be orthogonal to the free part.
  if (absorbs && !(direct_ && free_.present())) Absorb(x, fields.back(), false);
  const auto measure = [&] {
    double sum = gain_ * Norm2(y);
    for (const Vector& field : fields) sum += Norm2(field);
    return sum;
  };
  double size = measure();
  defect.after = defect.before;
  // A short column's defect is lost in the length of the whole.
  const bool by_columns = direct_ && instance_.is_separable_but_for_bounds() &&
                          instance_.A.IsMatrix() && !instance_.penalty().has_ridge();
  for (int round = 0; round < kMostRounds; ++round) {
    if (!(defect.after > kRounding * size) && !(by_columns && round == 0)) break;
    if (direct_) {
      SolveDirectly(fields);
    } else {
      SolveJointly(y, fields, thorough);
      if (!thorough) return {defect.before};
      // Little may be left of the duals.
      size = measure();
    }
    defect.after = FindUnmatchedDefect(fields);
  }
  if (absorbs && defect.after > kMostDefect * size) {
    Absorb(x, fields.back(), true);
    defect.after = Norm2(defect_);
  }
  defect.after = defect.after <= kMostDefect * size ? defect.after + 4 * kEpsilon * size : HUGE_VAL;
  if (by_columns && instance_.synthesis() == nullptr && std::isfinite(defect.after))
    defect.after = DefectByColumns(y);
  defect.charge = RoundingCharge(x, y, fields, uncertainty);
  return defect;
}

DualRepair::Defect DualRepair::Repair(View x, Span y, Fields& fields, bool thorough) {
  for (Vector* buffer : {&z_, &defect_}) Scratch(*buffer, instance_.A.cols());
  for (std::size_t j = 0; has_zero_weights_ && j < mobility_.size(); ++j) {
    Weigh(j, fields[j]);
    Scale(1 / mobility_[j], fields[j], fields[j]);
  }
  if (!instance_.bounds) return RepairOnce(x, y, fields, thorough);
  Vector& q = fields.back();
  for (Index i = 0; i < q.size(); ++i) q[i] = instance_.bounds->Admitted(i, q[i]);
  const Defect defect = RepairOnce(x, y, fields, thorough);
  if (std::isfinite(defect.after) || Interrupted()) return defect;
  // What A does not see of the free part, q must leave alone too.
  Fill(0, q);
  Defect second = RepairOnce(x, y, fields, thorough);
  second.before = defect.before;
  return second;
}

}  // namespace pursuit
