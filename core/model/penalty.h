#ifndef PURSUIT_CORE_MODEL_PENALTY_H_
#define PURSUIT_CORE_MODEL_PENALTY_H_

#include <optional>
#include <vector>

#include "core/model/norm.h"
#include "core/operators/least_squares.h"

namespace pursuit {

// The term in x: a norm, a norm plus ridge·‖x‖₂²/2, or the constraint norm ≤ radius.
class Penalty final : public Term {
 public:
  explicit Penalty(Norm norm, double ridge = 0, std::optional<double> radius = std::nullopt);

  const Norm& norm() const { return norm_; }
  bool has_ridge() const { return !ridge_.empty(); }
  double ridge(Index group) const { return has_ridge() ? ridge_[group] : 0; }
  const std::optional<double>& radius() const { return radius_; }

  // Whether the dual constraint is norm().Reach(A*y) ≤ 1. Otherwise A*y has a DualCost.
  bool bounds_dual() const { return !has_ridge() && !radius_; }
  // Whether A*y must vanish, or with `nonneg` not be positive, on some coordinates.
  bool has_free_entries() const { return norm_.has_zero_weights() && !has_ridge(); }
  // Those coordinates.
  std::vector<Freedom> FreeEntries() const;

  // The same penalty in x̃, where x = scale∘x̃ for one positive scale a group.
  Penalty Rescaled(View group_scale) const;
  Penalty Reweighted(Vector weights) const;

  double Value(View x) const;
  // How far x is outside the ball, relative to its radius.
  double Violation(View x) const;
  // The conjugate function at scale·z, for a z that meets the dual constraints.
  double DualCost(View z, double scale) const;

  void Prox(View u, double t, Span x) const override;
  ProxJacobian Linearize(View u, double t) const override;
  const EntryNorm* entrywise() const override {
    return bounds_dual() ? norm_.entrywise() : nullptr;
  }

 private:
  Norm norm_;
  Vector ridge_;  // One for each group, or empty.
  std::optional<double> radius_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_PENALTY_H_
