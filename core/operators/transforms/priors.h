// The table of priors, each with its transform.

#ifndef PURSUIT_CORE_OPERATORS_TRANSFORMS_PRIORS_H_
#define PURSUIT_CORE_OPERATORS_TRANSFORMS_PRIORS_H_

#include <string>
#include <vector>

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
  kGradient,   // A norm of Kx, for the gradient K.
};

struct PriorEntry {
  PriorKind kind;
  const char* name;
  PriorForm form;
  // Checks what only this prior has, for a signal of this shape. May be null.
  absl::Status (*check)(const PriorTerm& term, const Shape& shape,
                        const std::string& field) = nullptr;
  // K. It is complex only if term.basis is. Null for kPlain.
  OperatorPtr (*analysis)(const PriorTerm& term, const Shape& shape) = nullptr;
  // The arrays of the signal's shape that K gives. Null for 1.
  Index (*bands)(const PriorTerm& term, const Shape& shape) = nullptr;
  bool has_axes = false;
  bool has_levels = false;
  // A point's values in all the bands make one coefficient.
  bool ties_bands = false;

  // K gives more values than the signal has.
  bool is_redundant() const { return form != PriorForm::kPlain && form != PriorForm::kUnitary; }
};

const PriorEntry& PriorOf(PriorKind kind);

// The first prior and those that are added to it.
std::vector<PriorTerm> TermsOf(const PriorSpec& spec);

// Checks the axes, the levels and the basis. `field` is the term's path.
absl::Status CheckTransform(const PriorTerm& term, const Shape& shape, const std::string& field);

Index BandsOf(const PriorTerm& term, const Shape& shape);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_TRANSFORMS_PRIORS_H_
