// The table of priors.

#ifndef PURSUIT_CORE_MODEL_PRIORS_H_
#define PURSUIT_CORE_MODEL_PRIORS_H_

#include "absl/status/status.h"
#include "core/api/problem.h"
#include "core/operators/operator.h"

namespace pursuit {

// How a prior's transform K enters the penalty.
enum class PriorForm {
  kPlain,      // ‖x‖₁.
  kUnitary,    // ‖Kx‖₁ for a unitary K, which is also ‖c‖₁ with x = K*c.
  kSynthesis,  // ‖c‖₁ with x = K*c, for K*K = I.
  kFrame,      // ‖Kx‖₁, for K*K = I.
  kGradient,   // Σ ‖(Kx)ᵢ‖₂, for the gradient K.
};

struct PriorEntry {
  PriorKind kind;
  const char* name;
  PriorForm form;
  // Checks what only this prior has, for a signal of this shape. May be null.
  absl::Status (*check)(const PriorSpec& spec, const Shape& shape);
  // K. It is complex only if spec.basis is. Null for kPlain.
  OperatorPtr (*analysis)(const PriorSpec& spec, const Shape& shape);
  bool has_levels = false;

  // K gives more values than the signal has.
  bool is_redundant() const { return form != PriorForm::kPlain && form != PriorForm::kUnitary; }
};

const PriorEntry& PriorOf(PriorKind kind);

// The arrays of the signal's shape that K gives.
Index BandsOf(const PriorSpec& spec, const Shape& shape);

// Whether an instance's x is the signal, with K inside the penalty. Signs that bind the signal
// force that on a unitary prior.
bool IsAnalysis(const PriorSpec& spec);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_PRIORS_H_
