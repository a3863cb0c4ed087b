#ifndef PURSUIT_CORE_FUNCTIONS_FIT_H_
#define PURSUIT_CORE_FUNCTIONS_FIT_H_

#include <cmath>
#include <memory>

#include "core/functions/norm.h"

namespace pursuit {

class Fit;
class LossFit;
using FitPtr = std::shared_ptr<const Fit>;

// The function of the residual r = b − Ax. At the optimum y is its subgradient there.
class Fit : public Function {
 public:
  // The model's δ, μ or ν.
  double parameter() const { return parameter_; }
  // The sum of the measurements' moduli.
  const Norm& absolute() const { return absolute_; }

  // Whether it asks that Size(r) be at most the parameter.
  virtual bool is_constraint() const { return false; }
  virtual double Size(View r) const;
  bool is_equality() const { return is_constraint() && parameter_ == 0; }

  // Whether it is ‖r‖₂²/2μ, and whether it is the constraint ‖r‖₂ ≤ δ. An equality is that too.
  virtual bool is_quadratic() const { return false; }
  virtual bool is_ball() const { return is_equality(); }
  // Whether it depends only on ‖r‖₂.
  bool is_round() const { return is_quadratic() || is_ball(); }
  // Whether it makes a linear program of real data.
  virtual bool is_polyhedral() const { return is_equality(); }
  // Not null if it is a sum with a term of its own for each measurement. The domain of its
  // conjugate is then a box, which no scaling need bring y into.
  virtual const LossFit* loss() const { return nullptr; }

  // If a measurement that is far enough out could be further out with the same answer: the fit for
  // data whose outliers have been pulled in by this much in all. Otherwise null.
  virtual FitPtr PulledIn(double /*distance*/) const { return nullptr; }
  bool ignores_outliers() const { return PulledIn(0) != nullptr; }

  // The y that goes with the residual r, unless this is a constraint. `y` may be `r`.
  virtual void Subgradient(View r, Span y) const;
  // The scale beyond which scale·gain − Conjugate(y, scale) falls.
  virtual double BestScale(View /*y*/, double /*gain*/) const { return HUGE_VAL; }

  // The dual side of the proximal map: v ← (v − Prox(v, t))/t. `scratch` is as long as v.
  void DualProx(Span v, double t, Span scratch) const;
  // What that multiplies a v of this length by, if the fit is round.
  double DualFactor(double length, double t) const;

 protected:
  Fit(double parameter, Norm absolute) : parameter_(parameter), absolute_(std::move(absolute)) {}

 private:
  double parameter_;
  Norm absolute_;
};

// ‖r‖₂²/2μ.
FitPtr MakeSquares(double mu, Norm absolute);
// ‖r‖₂ ≤ δ. At δ = 0, the equality of basis pursuit.
FitPtr MakeBall(double delta, Norm absolute);
// ‖r‖₁/ν.
FitPtr MakeAbsoluteLoss(double nu, Norm absolute);
// ‖r‖₁ ≤ δ.
FitPtr MakeAbsoluteBall(double delta, Norm absolute);

}  // namespace pursuit

#endif  // PURSUIT_CORE_FUNCTIONS_FIT_H_
