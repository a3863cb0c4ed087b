#ifndef PURSUIT_CORE_TASKS_FOLDS_H_
#define PURSUIT_CORE_TASKS_FOLDS_H_

#include <cstdint>

#include "core/kernels/vector.h"

namespace pursuit {

// Deals `samples` into `folds` of equal size, give or take one, and returns each sample's fold.
// The deal is shuffled, because tables are often sorted, and the same for a seed on any machine.
Positions DealFolds(Index samples, Index folds, std::uint64_t seed);

// The same for each of two classes, so that every fold has its share of both.
Positions DealFoldsByClass(View labels, Index folds, std::uint64_t seed);

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_FOLDS_H_
