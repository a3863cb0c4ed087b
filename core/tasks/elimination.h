// Removes unpenalised unknowns from min ‖e‖₁ subject to b = Bw + e.
//
// With B = QR and N the rows of Q* beyond B's rank, that problem is basis pursuit on Ne = Nb. N has
// orthonormal rows and costs no more to apply than B, so every method serves it at its fastest.

#ifndef PURSUIT_CORE_TASKS_ELIMINATION_H_
#define PURSUIT_CORE_TASKS_ELIMINATION_H_

#include "core/linalg/qr.h"
#include "core/operators/operator.h"

namespace pursuit {

// N, for a factorisation that outlives it.
OperatorPtr MakeComplement(const PivotedQr& B);

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_ELIMINATION_H_
