#ifndef PURSUIT_CORE_FUNCTIONS_PENALTY_H_
#define PURSUIT_CORE_FUNCTIONS_PENALTY_H_

#include <memory>
#include <optional>

#include "core/functions/norm.h"
#include "core/operators/least_squares.h"

namespace pursuit {

class Penalty;
using PenaltyPtr = std::shared_ptr<const Penalty>;

// A function that makes its argument sparse, by way of a weighted norm.
class Penalty : public Function {
 public:
  const Norm& norm() const { return norm_; }

  // Whether it adds a term ρ‖x‖₂²/2, and that term's ρ on a group.
  virtual bool has_ridge() const { return false; }
  virtual double ridge(Index /*group*/) const { return 0; }
  // If it only asks that the norm be at most this.
  virtual std::optional<double> radius() const { return std::nullopt; }

  // Whether the conjugate is 0 within the dual norm's unit ball, and infinite beyond.
  bool bounds_dual() const { return !has_ridge() && !radius(); }
  // Whether its dual must vanish, or with `nonneg` not be positive, on some coordinates.
  bool has_free_entries() const { return norm_.has_zero_weights() && !has_ridge(); }
  // Lets those coordinates move, and no others.
  Bounds FreeEntries() const;
  // How far x is outside the ball, relative to its radius.
  double Violation(View x) const;

  // The same penalty with other weights. A `group_scale` multiplies each group's ridge by its
  // square.
  virtual PenaltyPtr Reweighted(Vector weights, View group_scale = {}) const = 0;
  // This penalty as a function of x̃, where x = scale∘x̃, for one positive scale a group.
  PenaltyPtr Rescaled(View group_scale) const;

 protected:
  explicit Penalty(Norm norm) : norm_(std::move(norm)) {}

 private:
  Norm norm_;
};

PenaltyPtr MakeNormPenalty(Norm norm);
// Adds ridge·‖x‖₂²/2, for a ridge above 0.
PenaltyPtr MakeElasticNet(Norm norm, double ridge);
PenaltyPtr MakeNormBall(Norm norm, double radius);

}  // namespace pursuit

#endif  // PURSUIT_CORE_FUNCTIONS_PENALTY_H_
