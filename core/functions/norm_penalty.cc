// The weighted norm itself.

#include "core/functions/penalty.h"

namespace pursuit {
namespace {

class NormPenalty final : public Penalty {
 public:
  explicit NormPenalty(Norm norm) : Penalty(std::move(norm)) {}

  double Value(View x) const override { return norm().Value(x); }
  void Prox(View u, double t, Span x) const override { norm().Shrink(u, t, x); }
  ProxJacobian Linearize(View u, double t) const override { return norm().LinearizeShrink(u, t); }
  double Conjugate(View /*p*/, double /*scale*/) const override { return 0; }
  double DualGauge(View p) const override { return norm().DualNorm(p); }
  const EntryNorm* entrywise() const override { return norm().entrywise(); }

  PenaltyPtr Reweighted(Vector weights, View /*group_scale*/) const override {
    return MakeNormPenalty(norm().Reweighted(std::move(weights)));
  }
};

}  // namespace

PenaltyPtr MakeNormPenalty(Norm norm) { return std::make_shared<NormPenalty>(std::move(norm)); }

}  // namespace pursuit
