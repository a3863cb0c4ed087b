#include "core/solvers/images/prior_step.h"

#include "core/kernels/arithmetic.h"
#include "core/kernels/ascent.h"

namespace pursuit {
namespace {

Vector FirstField(const Penalty& penalty, View field) {
  return field.empty() ? Vector(penalty.norm().size()) : Vector(field);
}

class DirectStep final : public PriorStep {
 public:
  DirectStep(const Penalty& penalty, const Structure& structure, View field)
      : penalty_(penalty),
        structure_(structure),
        K_(structure.analysis.get()),
        fused_(K_ != nullptr && penalty.bounds_dual() && !penalty.norm().has_groups()),
        p_(FirstField(penalty, field)),
        anchor_(field),
        ahead_(Vector::Uninitialized(K_ != nullptr ? K_->cols() : 0)),
        c_(Vector::Uninitialized(p_.size())),
        shrunk_(Vector::Uninitialized(fused_ ? 0 : p_.size())) {}

  Metric MetricFor(double sigma) const override {
    return structure_.is_gradient ? Metric{.gradient = sigma} : Metric{.identity = sigma};
  }

  void Slope(Span g) const override { K_ != nullptr ? K_->Adjoint(p_, g) : Copy(p_, g); }

  void Ascend(View x, View d, double sigma, double relaxation) override {
    const Ascent ascent{sigma, relaxation, penalty_.norm().weights()};
    if (fused_ && structure_.is_gradient) {
      return AscendGradient(ascent, structure_.grid, x, 2, d, p_);
    }
    Combine(1, x, 2, d, K_ != nullptr ? ahead_ : c_);
    if (K_ != nullptr) K_->Apply(ahead_, c_);
    if (fused_) return AscendField(ascent, penalty_.norm().layout().entries, c_, p_);
    // Moreau's identity gives the conjugate's proximal map from the penalty's.
    Combine(1, c_, 1 / sigma, p_, shrunk_);
    penalty_.Prox(shrunk_, 1 / sigma, shrunk_);
    Subtract(c_, shrunk_, c_);
    AddScaled(relaxation * sigma, c_, p_);
  }

  double Balance(View x_move) override {
    if (structure_.is_gradient) K_->Apply(x_move, c_);
    const double moved = anchor_.empty() ? Norm2(p_) : Distance(p_, anchor_);
    anchor_ = p_;
    return moved / Norm2(structure_.is_gradient ? View(c_) : x_move);
  }

  View field() const override { return p_; }
  View sparse() const override { return K_ != nullptr ? View() : View(shrunk_); }

 private:
  const Penalty& penalty_;
  const Structure& structure_;
  const Operator* K_;
  bool fused_;
  Vector p_;
  Vector anchor_;  // Empty is zero.
  Vector ahead_;
  Vector c_;
  Vector shrunk_;
};

class ChambolleStep final : public PriorStep {
 public:
  ChambolleStep(const Penalty& penalty, const Structure& structure, View field)
      : penalty_(penalty),
        structure_(structure),
        field_(FirstField(penalty, field)),
        p_(structure.analysis->cols()),
        u_(p_.size()) {
    structure.analysis->Adjoint(field_, p_);
    anchor_ = p_;
  }

  void Slope(Span g) const override { Copy(p_, g); }

  // p becomes the projection of u on the divergences of fields within the ball.
  void Ascend(View x, View d, double sigma, double /*relaxation*/) override {
    Combine(sigma, x, 2 * sigma, d, u_);
    AddScaled(1, p_, u_);
    const Ascent ascent{kStep, 1, penalty_.norm().weights(), true};
    for (int step = 0; step < kSteps; ++step) {
      AscendGradient(ascent, structure_.grid, u_, -1, p_, field_);
      structure_.analysis->Adjoint(field_, p_);
    }
  }

  double Balance(View x_move) override {
    const double ratio = Distance(p_, anchor_) / Norm2(x_move);
    Copy(p_, anchor_);
    return ratio;
  }

  View field() const override { return field_; }

 private:
  // The step that Chambolle proves safe, and the larger of the two counts that C-SALSA's authors
  // use.
  static constexpr double kStep = 0.125;
  static constexpr int kSteps = 10;

  const Penalty& penalty_;
  const Structure& structure_;
  Vector field_;
  Vector p_;
  Vector anchor_;
  Vector u_;
};

}  // namespace

std::unique_ptr<PriorStep> MakePriorStep(const Penalty& penalty, const Structure& structure,
                                         View field) {
  return std::make_unique<DirectStep>(penalty, structure, field);
}

std::unique_ptr<PriorStep> MakeChambolleStep(const Penalty& penalty, const Structure& structure,
                                             View field) {
  return std::make_unique<ChambolleStep>(penalty, structure, field);
}

}  // namespace pursuit
