// The table of priors.

#ifndef PURSUIT_CORE_MODEL_PRIORS_H_
#define PURSUIT_CORE_MODEL_PRIORS_H_

#include "absl/status/status.h"
#include "core/api/problem.h"
#include "core/operators/operator.h"

namespace pursuit {

struct PriorEntry {
  PriorKind kind;
  const char* name;
  // Checks what only this prior has, for a signal of this shape. May be null.
  absl::Status (*check)(const PriorSpec& spec, const Shape& shape);
  // The unitary W of the penalty ‖Wx‖₁. It is complex only if spec.basis is. Null for W = I.
  OperatorPtr (*analysis)(const PriorSpec& spec, const Shape& shape);
};

const PriorEntry& PriorOf(PriorKind kind);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_PRIORS_H_
