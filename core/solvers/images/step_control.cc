#include "core/solvers/images/step_control.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace pursuit {
namespace {

// Steering by the gap is about twice as quick, but can chase a part that σ does not control.
constexpr Index kLongestSteering = 2000;
// A penalty stays within this factor of the first one.
constexpr double kPenaltyRange = 1e8;
// Both rules can run away with the penalty, which all but stops x. So if the gap stalls while the
// iterations double, a penalty this far from the first one starts again, in a narrower range.
constexpr double kFarPenalty = 1e5;
constexpr Index kFirstReview = 250;
constexpr double kStalled = 0.8;

}  // namespace

double Towards(double penalty, double wanted) {
  const double factor = std::sqrt(wanted / penalty);
  return std::isnan(factor) ? 1 : std::clamp(factor, 0.25, 4.0);
}

StepControl::StepControl(const Options& options)
    : options_(options),
      sigma_(options.first_sigma),
      least_sigma_(sigma_ / kPenaltyRange),
      most_sigma_(sigma_ * kPenaltyRange),
      next_change_(options.measure_every),
      next_review_(kFirstReview) {}

bool StepControl::SteersByGap(Index iteration) const {
  return options_.best_ratio && iteration <= kLongestSteering && seen_.lower_bound > 0;
}

// The gap is x's excess, which a larger penalty cuts, plus the cost of making the dual feasible,
// which a smaller one cuts.
double StepControl::FactorByGap() const {
  const double loss = seen_.scaling_loss;
  const double excess = std::max(1 - seen_.lower_bound / seen_.objective - loss, seen_.violation);
  const double wanted = *options_.best_ratio * excess;
  if (!(loss > 0)) return wanted > 0 ? 2 : 1;
  return std::clamp(std::pow(wanted / loss, 0.25), 0.5, 2.0);
}

void StepControl::Review(Index iteration) {
  const double first = options_.first_sigma;
  const double distance = std::max(seen_.gap, seen_.violation);
  const bool stalled = distance > kStalled * std::exchange(reviewed_distance_, distance);
  const bool high = sigma_ > kFarPenalty * first;
  if (stalled && (high || sigma_ < first / kFarPenalty)) {
    (high ? most_sigma_ : least_sigma_) = first * std::sqrt(sigma_ / first);
    sigma_ = first;
  }
  next_review_ = 2 * iteration;
}

void StepControl::Change(Index iteration, double balance) {
  const double factor =
      SteersByGap(iteration) ? FactorByGap() : Towards(sigma_, kMovementShare * balance);
  if (!std::isnan(factor)) sigma_ = std::clamp(sigma_ * factor, least_sigma_, most_sigma_);
  if (iteration >= next_review_) Review(iteration);
  // Changes come ever more seldom, so each penalty has time to converge.
  next_change_ += options_.measure_every * (1 + iteration / (8 * options_.measure_every));
}

}  // namespace pursuit
