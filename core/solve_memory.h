#ifndef PURSUIT_CORE_SOLVE_MEMORY_H_
#define PURSUIT_CORE_SOLVE_MEMORY_H_

#include "core/driver/run.h"
#include "core/model/validation.h"

namespace pursuit {

// Of each problem of a batch, beside its vectors: its instance, its answer and its outcomes.
inline constexpr Index kBytesPerProblem = 1024;

// About what a solve allocates to take its first steps and give a result.
Index StartingBytes(const Problem& problem, const ProblemInfo& info, const RunSettings& settings);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVE_MEMORY_H_
