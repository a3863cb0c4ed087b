#ifndef PURSUIT_CORE_FUNCTIONS_LOSS_FIT_H_
#define PURSUIT_CORE_FUNCTIONS_LOSS_FIT_H_

#include "core/functions/fit.h"
#include "core/functions/losses/loss.h"

namespace pursuit {

// The fit Σ sᵢ·ℓᵢ(rᵢ)/μ. With an intercept it is the least of that over r − c for any constant c,
// so that no operator, prior or method need know of it. Its dual y then sums to zero.
class LossFit final : public Fit {
 public:
  // `data` are the measurements as the loss takes them, and `weights` their s. There must be a best
  // intercept, if one is asked for.
  LossFit(LossPtr loss, Vector data, Vector weights, bool intercept, double mu);

  // With a guess at the intercept, where the search for it is to start.
  FitPtr WithMu(double mu, double intercept = 0) const;

  bool has_intercept() const { return terms_->intercept; }
  bool is_smooth() const { return terms_->loss->is_smooth(); }
  // If it is linear in every residual beyond this size.
  std::optional<double> linear_beyond() const { return terms_->loss->linear_beyond(); }
  // The domain of the conjugate in yᵢ. It includes 0, which may be an end.
  Loss::Range Domain(Index i) const {
    return {terms_->lower[i] * inverse_mu_, terms_->upper[i] * inverse_mu_};
  }

  // Takes the best intercept from r, and returns it. 0 if there is to be none.
  double TakeIntercept(Span r) const { return TakeIntercept(r, guess_); }
  double TakeIntercept(Span r, double guess) const;

  // These four take r as it is, with no further intercept.
  double Sum(View r) const;
  void Derivatives(View r, Span y, Span curvatures) const;
  // How far r is outside the loss's domain, over the median measurement, and at most 1.
  double Violation(View r) const;
  // The distance from r to where the fit is 0. Infinite if it never is.
  double Misfit(View r) const;

  // Whether y is in the conjugate's domain, but for rounding.
  bool Admits(View y) const { return DualGauge(y) <= 1 + 1e-14; }
  // Moves y into that domain, or to where a scale near 1 takes it there.
  void Admit(Span y) const;
  // Cuts each entry to its Domain.
  void Clip(Span y) const;
  // How freely each entry of a clipped y may move: about its distance from the ends of its Domain.
  // That is 0 only at an end which is 0, since scaling y mends a step past any other.
  Vector Mobility(View y) const;
  // Takes from v the multiple of `mobility` that leaves a sum of zero, if there is an intercept.
  void Balance(View mobility, Span v) const;

  const LossFit* loss() const override { return this; }
  bool is_polyhedral() const override { return !is_smooth(); }
  FitPtr PulledIn(double distance) const override;
  double Value(View r) const override;
  void Subgradient(View r, Span y) const override;
  void Prox(View u, double t, Span r) const override;
  ProxJacobian Linearize(View u, double t) const override;
  double Conjugate(View y, double scale) const override;
  // Infinite if no multiple of y is in the domain, as when it should sum to zero and does not.
  double DualGauge(View y) const override;
  double BestScale(View /*y*/, double /*gain*/) const override { return 1; }

 private:
  // What does not depend on μ.
  struct Terms {
    LossPtr loss;
    Vector data;
    Vector weights;
    bool intercept;
    // The ranges of the weighted slopes.
    Vector lower;
    Vector upper;
    // Their reciprocals, with the sign of their side even for an end that is 0.
    Vector inverse_lower;
    Vector inverse_upper;
    bool has_zero_weights = false;
    double median = 0;  // Of the data that are above 0.
  };

  LossFit(std::shared_ptr<const Terms> terms, double mu, Norm absolute, double guess)
      : Fit(mu, std::move(absolute)),
        terms_(std::move(terms)),
        inverse_mu_(1 / mu),
        guess_(guess) {}

  // Calls body(first, data, weights, values) on blocks of v − shift, which is 0 where the weight
  // is.
  template <typename Body>
  void ForEachBlock(View v, double shift, Body body) const;
  // The intercept that goes with Prox.
  double ProxIntercept(View u, double t) const;
  Loss::Proximal ProxAt(Index i, double u, double t) const;

  std::shared_ptr<const Terms> terms_;
  double inverse_mu_;
  double guess_ = 0;
};

// The sum of v, with little rounding of its own.
double Total(View v);

}  // namespace pursuit

#endif  // PURSUIT_CORE_FUNCTIONS_LOSS_FIT_H_
