#include "core/solvers/images/dual_step.h"

#include "core/kernels/arithmetic.h"
#include "core/kernels/ascent.h"
#include "core/solvers/vectors.h"

namespace pursuit {
namespace {

// The weights of the balls that the term's dual lies in, if the fused kernels can project on them.
std::optional<View> BallWeights(const Term& term) {
  const Norm& norm = term.f->norm();
  return term.K && term.f->bounds_dual() && !norm.has_groups() ? std::optional(norm.weights())
                                                               : std::nullopt;
}

// The term's differences, if its norm ties all those at a point together.
const Differences* TiedDifferences(const Term& term) {
  const Differences* D = BallWeights(term) ? term.K->AsDifferences() : nullptr;
  return D != nullptr && term.f->norm().layout().entries == D->grid.size() ? D : nullptr;
}

class DirectStep final : public DualStep {
 public:
  DirectStep(const Function& f, Index size, View field)
      : f_(f), p_(StartFrom(field, size)), anchor_(field) {}

  DirectStep(const Term& term, View field) : DirectStep(*term.f, term.f->norm().size(), field) {
    K_ = term.K.get();
    normal_ = term.normal;
    weights_ = BallWeights(term);
    differences_ = TiedDifferences(term);
    entries_ = term.f->norm().layout().entries;
  }

  Metric normal() const override { return normal_; }

  void Slope(Span g) const override {
    if (K_ != nullptr) return K_->Adjoint(p_, g);
    Copy(p_, g);
  }

  void Ascend(View x, View d, double sigma, double relaxation) override {
    const Ascent ascent{sigma, relaxation, weights_.value_or(View())};
    if (differences_ != nullptr) return AscendGradient(ascent, *differences_, x, 2, d, p_);
    const Span c = Scratch(c_, p_.size());
    Combine(1, x, 2, d, K_ != nullptr ? Scratch(ahead_, std::ssize(x)) : c);
    if (K_ != nullptr) K_->Apply(ahead_, c);
    if (weights_) return AscendField(ascent, entries_, c, p_);
    // Moreau's identity gives the conjugate's proximal map from the function's.
    AddScaled(1 / sigma, p_, c);
    f_.Prox(c, 1 / sigma, Scratch(shrunk_, p_.size()));
    Subtract(c, shrunk_, c);
    Combine(relaxation * sigma, c, 1 - relaxation, p_, p_);
  }

  double Balance(View x_move) override {
    const double moved = anchor_.empty() ? Norm2(p_) : Distance(p_, anchor_);
    Copy(p_, Scratch(anchor_, p_.size()));
    if (!normal_.has_differences()) return moved / (std::sqrt(normal_.identity) * Norm2(x_move));
    K_->Apply(x_move, anchor_);
    const double length = Norm2(anchor_);
    Copy(p_, anchor_);
    return moved / length;
  }

  View field() const override { return p_; }
  View sparse() const override { return K_ != nullptr ? View() : View(shrunk_); }

  void Keep(Archive& archive) override {
    archive(p_);
    archive.Optional(anchor_, p_.size());
    if (K_ == nullptr) archive.Optional(shrunk_, p_.size());
  }

 private:
  const Function& f_;
  const Operator* K_ = nullptr;
  Metric normal_{.identity = 1};
  // For the fused kernels.
  std::optional<View> weights_;
  const Differences* differences_ = nullptr;
  Index entries_ = 0;

  Vector p_;
  Vector anchor_;  // Empty is zero.
  Vector ahead_;
  Vector c_;
  Vector shrunk_;
};

class ChambolleStep final : public DualStep {
 public:
  ChambolleStep(const Term& term, View field)
      : term_(term), field_(StartFrom(field, term.K->rows())), p_(term.K->cols()), u_(p_.size()) {
    term.K->Adjoint(field_, p_);
    anchor_ = p_;
  }

  void Slope(Span g) const override { Copy(p_, g); }

  // p becomes the projection of u on the divergences of fields within the ball.
  void Ascend(View x, View d, double sigma, double /*relaxation*/) override {
    Combine(sigma, x, 2 * sigma, d, u_);
    AddScaled(1, p_, u_);
    const Ascent ascent{1 / term_.normal.Bound(), 1, term_.f->norm().weights(), true};
    for (int step = 0; step < kSteps; ++step) {
      AscendGradient(ascent, *term_.K->AsDifferences(), u_, -1, p_, field_);
      term_.K->Adjoint(field_, p_);
    }
  }

  double Balance(View x_move) override {
    const double ratio = Distance(p_, anchor_) / Norm2(x_move);
    Copy(p_, anchor_);
    return ratio;
  }

  View field() const override { return field_; }

  void Keep(Archive& archive) override { archive(field_, p_, anchor_); }

 private:
  // The larger of the two counts that C-SALSA's authors use. The step is the one that Chambolle
  // proves safe.
  static constexpr int kSteps = 10;

  const Term& term_;
  Vector field_;
  Vector p_;
  Vector anchor_;
  Vector u_;
};

}  // namespace

std::unique_ptr<DualStep> MakeDualStep(const Term& term, View field) {
  return std::make_unique<DirectStep>(term, field);
}

std::unique_ptr<DualStep> MakeDualStep(const Box& box, View field) {
  return std::make_unique<DirectStep>(box, box.bounds().lower.size(), field);
}

std::unique_ptr<DualStep> MakeChambolleStep(const Term& term, View field) {
  const bool suits = TiedDifferences(term) != nullptr && term.normal.has_differences() &&
                     !term.f->norm().has_zero_weights();
  return suits ? std::make_unique<ChambolleStep>(term, field) : nullptr;
}

}  // namespace pursuit
