// The rows and columns that a seed names. Instruments rebuild them from docs/seeded-operators.md,
// so they must never change.

#ifndef PURSUIT_CORE_OPERATORS_TRANSFORMS_SEEDED_H_
#define PURSUIT_CORE_OPERATORS_TRANSFORMS_SEEDED_H_

#include <cstdint>

#include "core/kernels/vector.h"

namespace pursuit {

// Starts with row 0, and a larger m extends a smaller one.
Positions SeededRows(Index n, Index m, std::uint64_t seed);

Positions SeededColumns(Index n, std::uint64_t seed);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_TRANSFORMS_SEEDED_H_
