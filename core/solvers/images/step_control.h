#ifndef PURSUIT_CORE_SOLVERS_IMAGES_STEP_CONTROL_H_
#define PURSUIT_CORE_SOLVERS_IMAGES_STEP_CONTROL_H_

#include "core/model/certificate.h"

namespace pursuit {

// Where a penalty goes by movement: its share of the dual's move over the primal's.
inline constexpr double kMovementShare = 0.5;

// The factor, from 1/4 to 4, that moves a penalty halfway in logarithm to `wanted`.
double Towards(double penalty, double wanted);

// Adapts the penalty σ of a primal-dual method, by counts and measurements and never by the clock.
class StepControl {
 public:
  struct Options {
    double first_sigma = 1;
    // The best ratio of the gap's dual part to its primal part, if σ controls that ratio.
    std::optional<double> best_ratio;
    // A measurement costs about four iterations that take no product.
    Index measure_every = 20;
  };

  explicit StepControl(const Options& options);

  double sigma() const { return sigma_; }

  void Observe(const Measurement& measurement) { seen_ = measurement; }

  // Whether this many iterations end with a measurement.
  bool IsMeasured(Index iterations) const { return iterations % options_.measure_every == 0; }
  // Whether σ is to change before this iteration, counted from 0.
  bool IsDue(Index iteration) const { return iteration == next_change_; }
  // Whether that change will follow the gap, and so has no use for `balance`.
  bool SteersByGap(Index iteration) const;
  // `balance` is the σ that weighs equally how far x and its dual have moved.
  void Change(Index iteration, double balance);

 private:
  double FactorByGap() const;
  void Review(Index iteration);

  Options options_;
  double sigma_;
  double least_sigma_;
  double most_sigma_;
  Measurement seen_;
  Index next_change_;
  Index next_review_;
  double reviewed_distance_ = INFINITY;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_IMAGES_STEP_CONTROL_H_
