#ifndef PURSUIT_CORE_MODEL_INSTANCE_H_
#define PURSUIT_CORE_MODEL_INSTANCE_H_

#include <memory>
#include <vector>

#include "core/functions/box.h"
#include "core/functions/fit.h"
#include "core/functions/penalty.h"
#include "core/operators/instruments/fourier_form.h"
#include "core/operators/recorded_product.h"

namespace pursuit {

// The factors that turn an instance's figures into the caller's.
struct Units {
  double x = 1;
  double y = 1;
  double objective = 1;
  double parameter = 1;
  double field = 1;
};

// The term f(Kx).
struct Term {
  // Kx, which may be in `buffer`.
  View Coefficients(View x, Vector& buffer) const {
    if (!K) return x;
    const Span coefficients = Scratch(buffer, K->rows());
    K->Apply(x, coefficients);
    return coefficients;
  }

  PenaltyPtr f;
  // Null is the identity.
  OperatorPtr K;
  // K*K.
  Metric normal{.identity = 1};
};

// The array that the caller's operator acts on. Every operator here acts on all planes.
struct Signal {
  OperatorPtr sensing;
  // Of sensing's block.
  OperatorSpectrum spectrum;
  // If given, x is coefficients, and the signal is this times x. Its rows are orthonormal.
  OperatorPtr synthesis;
  Grid grid;
  Index planes = 1;
  std::shared_ptr<Workspace> workspace = std::make_shared<Workspace>();  // Of `sensing`.
};

// One problem as every method sees it, over real vectors:
//
//   minimise fit(b − Ax) + Σ fⱼ(Kⱼx), with the signal within its bounds.
//
// l1-ball is the fit ‖r‖₂²/2 with a prior that is a constraint. Under a single basis, x is the
// coefficients, and A includes the synthesis.
struct Instance {
  // Whether all but the fit is one function of x, whose dual is A*y. Any other instance needs dual
  // fields, and only the methods that list kDualField can solve it.
  bool is_separable() const { return priors.size() == 1 && !priors.front().K && !bounds; }
  bool is_separable_but_for_bounds() const {
    return priors.size() == 1 && !priors.front().K && bounds;
  }
  // The first prior's function.
  const Penalty& penalty() const { return *priors.front().f; }
  // Whether every prior is a norm.
  bool bounds_dual() const {
    return std::ranges::all_of(priors, [](const Term& term) { return term.f->bounds_dual(); });
  }

  const Operator* synthesis() const {
    return signal != nullptr ? signal->synthesis.get() : nullptr;
  }
  Index planes() const {
    return signal != nullptr ? signal->planes : penalty().norm().layout().planes;
  }
  // The number of measurements, with a complex one counted once.
  double measurements() const { return static_cast<double>(fit->absolute().groups()); }

  // The number of dual fields, unless the instance is separable, and the length of each.
  std::size_t field_count() const { return priors.size() + (bounds ? 1 : 0); }
  Index field_size(std::size_t j) const {
    return j < priors.size() ? priors[j].f->norm().size() : bounds->bounds().lower.size();
  }
  // Σ Kⱼ*Kⱼ.
  Metric NormalOfPriors() const;

  // Moves x the least that meets `nonneg` and the bounds.
  void Confine(Span x) const;

  const Operator& A;
  Vector b;
  FitPtr fit;
  std::vector<Term> priors;
  // Of A. Instances that share A share this.
  std::shared_ptr<Workspace> workspace = std::make_shared<Workspace>();
  std::shared_ptr<const Box> bounds;
  // May be null if the instance is separable.
  const Signal* signal = nullptr;
  Units units;
  // The length of the rounding in b, if b is what was left of much larger data.
  double rounding = 0;
};

// The duals pⱼ of the priors and then q of the bounds, with A*y = Σ Kⱼ*pⱼ + synthesis*·q at the
// optimum. One that is missing or empty is zero.
using Fields = std::vector<Vector>;
using FieldViews = std::vector<View>;

inline FieldViews ViewsOf(const Fields& fields) { return {fields.begin(), fields.end()}; }

// A method's present answer. The views last until its next step.
struct Iterate {
  // Meets `nonneg` and the bounds, and is exactly zero where the method found a zero.
  View x;
  // Need not be feasible: the certificate scales it.
  View y;
  // Optional. A method that has them makes an estimate free of products. No proof rests on them.
  View Ax;
  View Aty;
  // Optional. It spares a proof the product with y.
  const RecordedAdjoint* record = nullptr;
  // ‖A*y − z‖₂ for the method's own slack z. By default z is the nearest feasible point.
  std::optional<double> dual_residual;
  // What the rule on the change of x watches, if that is not `x`.
  View tracked;
  // Unless the instance is separable. They need not be feasible.
  FieldViews fields;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_INSTANCE_H_
