// What the unpenalised part of a problem can fit by itself.

#ifndef PURSUIT_CORE_SOLVERS_LOSSES_NULL_MODEL_H_
#define PURSUIT_CORE_SOLVERS_LOSSES_NULL_MODEL_H_

#include "core/driver/run.h"

namespace pursuit {

// LargestMu for any fit of the lasso. Under a loss with free columns that takes a solve. NaN if the
// loss is infinite without the penalised part.
double FindLargestMu(const Instance& instance, bool separable);

// What in its loss has kept an answer from a proof, if anything.
std::vector<std::string> NotesOnLoss(const Instance& instance, const Answer& answer);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_LOSSES_NULL_MODEL_H_
