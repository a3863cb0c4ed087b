// Projects in turn on the balls and on the fields that have the same Σ Kⱼ*pⱼ, with momentum.

#include "core/model/tightening.h"

#include "core/kernels/arithmetic.h"
#include "core/kernels/ascent.h"
#include "core/operators/poisson.h"

namespace pursuit {
namespace {

// Tuned on deblurring, CT and MRI under total variation.
constexpr double kWithinReach = 10;
constexpr int kMostRounds = 16;
constexpr double kRelaxation = 1.3;
// The balls lie this far along the way from 1 to the goal.
constexpr double kAim = 0.5;

bool IsPlainBall(const Term& term) {
  const Norm& norm = term.f->norm();
  return term.f->bounds_dual() && !norm.has_groups() && !norm.layout().nonneg;
}

class Tightening {
 public:
  // It works on the fields over `radius`.
  Tightening(const Instance& instance, double radius, Fields& fields)
      : priors_(instance.priors),
        fields_(fields),
        poisson_(instance.signal->grid, instance.NormalOfPriors()),
        sum_(instance.A.cols()),
        potential_(Vector::Uninitialized(sum_.size())) {
    for (std::size_t j = 0; j < priors_.size(); ++j) {
      Scale(1 / radius, fields_[j], fields_[j]);
      previous_.push_back(fields_[j]);
    }
    AddAdjoints(1, sum_);
  }

  // Returns the gauge.
  double Round(double momentum) {
    for (std::size_t j = 0; j < priors_.size(); ++j) {
      const Norm& norm = priors_[j].f->norm();
      Combine(1 + momentum, fields_[j], -momentum, previous_[j], previous_[j]);
      std::swap(fields_[j], previous_[j]);
      AscendField({0, kRelaxation, norm.weights()}, norm.layout().entries, fields_[j], fields_[j]);
    }
    Copy(sum_, potential_);
    AddAdjoints(-1, potential_);
    poisson_.Solve(potential_);
    double gauge = 0;
    for (std::size_t j = 0; j < priors_.size(); ++j) {
      AddScaled(1, priors_[j].Coefficients(potential_, scratch_), fields_[j]);
      gauge = std::max(gauge, priors_[j].f->DualGauge(fields_[j]));
    }
    return gauge;
  }

 private:
  void AddAdjoints(double sign, Span sum) {
    for (std::size_t j = 0; j < priors_.size(); ++j) {
      const Span image = priors_[j].K ? Scratch(scratch_, std::ssize(sum)) : Span(fields_[j]);
      if (priors_[j].K) priors_[j].K->Adjoint(fields_[j], image);
      AddScaled(sign, image, sum);
    }
  }

  const std::vector<Term>& priors_;
  Fields& fields_;
  PoissonSolver poisson_;
  Fields previous_;
  Vector sum_;
  Vector potential_;
  Vector scratch_;
};

}  // namespace

bool IsWorthTightening(const Instance& instance, const ScalingCost& cost) {
  if (!(cost.scale > 0 && cost.scale < 1 && cost.loss > cost.allowed &&
        cost.loss < kWithinReach * cost.allowed))
    return false;
  // The field of a single basis has no freedom.
  Index entries = 0;
  for (const Term& term : instance.priors) entries += term.f->norm().size();
  return entries > instance.A.cols() && std::ranges::all_of(instance.priors, IsPlainBall);
}

void TightenFields(const Instance& instance, const ScalingCost& cost, Fields& fields) {
  // The loss is about proportional to the gauge's excess over 1.
  const double goal = 1 + 0.97 * (1 / cost.scale - 1) * cost.allowed / cost.loss;
  const double radius = 1 + kAim * (goal - 1);
  Tightening tightening(instance, radius, fields);
  double before = HUGE_VAL;
  for (int round = 0; round < kMostRounds && !Interrupted(); ++round) {
    const double gauge = radius * tightening.Round(round / (round + 3.0));
    const double gain = std::exchange(before, gauge) - gauge;
    if (gauge <= goal || !(gauge - gain * (kMostRounds - round) < goal)) break;
  }
  for (std::size_t j = 0; j < instance.priors.size(); ++j) Scale(radius, fields[j], fields[j]);
}

}  // namespace pursuit
