#ifndef PURSUIT_CORE_FUNCTIONS_NORM_H_
#define PURSUIT_CORE_FUNCTIONS_NORM_H_

#include <memory>

#include "core/functions/function.h"

namespace pursuit {

// Σ w_g·‖x_g‖₂ over groups g of a vector's coordinates. It covers ℓ1 on real and complex data,
// groups and joint sparsity, which differ only in which coordinates belong together. Copies share
// the weights and groups.
class Norm {
 public:
  struct Layout {
    Index entries = 0;
    // The vector is this many parts of `entries` each. An entry's planes are in one group.
    Index planes = 1;
    // Every second plane is imaginary.
    bool is_complex = false;
    // The norm is infinite unless x is real and nonnegative.
    bool nonneg = false;
  };

  // `group_of` numbers each entry's group from 0, and is empty if each entry is its own.
  // `weights` has one value for each group, and is empty if all are 1.
  explicit Norm(const Layout& layout, Vector weights = {}, Positions group_of = {});

  const Layout& layout() const { return shared_->layout; }
  Index size() const { return layout().entries * layout().planes; }
  Index groups() const { return shared_->groups; }
  bool has_groups() const { return !shared_->group_of.empty(); }
  View weights() const { return shared_->weights; }
  double weight(Index group) const { return weights().empty() ? 1 : weights()[group]; }
  bool has_zero_weights() const { return shared_->has_zero_weights; }
  const EntryNorm* entrywise() const { return shared_->entrywise ? &shared_->rule : nullptr; }

  // The same groups with other weights.
  Norm Reweighted(Vector weights) const;

  // Calls body(coordinate, group, live) for each coordinate. One that is not live is held at zero.
  template <typename Body>
  void ForEachCoordinate(Body body) const {
    const Layout& shape = layout();
    const Positions& group_of = shared_->group_of;
    for (Index plane = 0; plane < shape.planes; ++plane) {
      const bool live = !(shape.nonneg && shape.is_complex && plane % 2 == 1);
      for (Index i = 0; i < shape.entries; ++i) {
        body(plane * shape.entries + i, group_of.empty() ? i : Index{group_of[i]}, live);
      }
    }
  }

  // Each group's 2-norm, with `nonneg` of its positive real part. Valid until the next call of any
  // function below.
  View Magnitudes(View v) const;

  // For an x that meets `nonneg`.
  double Value(View x) const;

  // The dual norm: the largest magnitude over its weight, among the positive weights.
  double DualNorm(View z) const;

  // The proximal map of t times the norm, and its derivative. `x` may be `u`.
  void Shrink(View u, double t, Span x) const;
  ProxJacobian LinearizeShrink(View u, double t) const;

  // The projection on {x : norm ≤ radius}, and its derivative. `x` may be `u`.
  void Project(View u, double radius, Span x) const;
  ProxJacobian LinearizeProjection(View u, double radius) const;

 private:
  struct Shared {
    Layout layout;
    Vector weights;
    Positions group_of;
    Index groups = 0;
    bool has_zero_weights = false;
    bool entrywise = false;
    EntryNorm rule;
  };

  // The part of a coordinate that counts towards its group's magnitude.
  double Counted(double value, bool live) const {
    return !layout().nonneg || (live && value > 0) ? value : 0;
  }

  // The t at which Shrink lands on the ball. 0 if u is inside it.
  double BallThreshold(View u, double radius) const;

  std::shared_ptr<const Shared> shared_;
  mutable Vector magnitudes_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_FUNCTIONS_NORM_H_
