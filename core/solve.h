// The core's front door. Every function here is safe to call from many threads at once.
//
// Errors are InvalidArgument for bad input and ResourceExhausted for a passed limit. A message
// starts with the field's path and says what would be right.

#ifndef PURSUIT_CORE_SOLVE_H_
#define PURSUIT_CORE_SOLVE_H_

#include <memory>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/api/context.h"
#include "core/api/options.h"
#include "core/api/problem.h"
#include "core/api/solution.h"

namespace pursuit {

// Checks everything that Solve would refuse, in time linear in the input, allocating no more than
// the input's own size.
absl::Status Validate(const Problem& problem, const Options& options, const Limits& limits);

// About the bytes that Solve needs to start and to give a result, input not included. It asks its
// context for any more as it goes. The problem must be valid.
Index EstimateMemory(const Problem& problem, const Options& options, const Limits& limits);

struct SolvePlan;

struct SolveSize {
  Index memory_bytes = 0;
  // Of the signals and the measurements together.
  Index entries = 0;
  // In a batch.
  Index problems = 1;
  // The one that is given, or the default for the prior.
  double tolerance = 0;
  // What the checks found out.
  std::shared_ptr<const SolvePlan> plan;
};

// Validate and EstimateMemory in one pass. Without `scan_matrix`, a dense matrix's NaN or infinity
// is left for the solve to refuse, which saves a pass over it.
absl::StatusOr<SolveSize> PlanSolve(const Problem& problem, const Options& options,
                                    const Limits& limits, bool scan_matrix = true);

// Validates and solves. The same input gives the same bits on the same machine.
absl::StatusOr<Solution> Solve(const Problem& problem, const Options& options = {},
                               const Context& context = {});

// Solves what PlanSolve has passed, without checking it again. Of the options, only `threads` and
// `time_limit_seconds` may have changed since.
absl::StatusOr<Solution> SolvePlanned(const Problem& problem, const Options& options,
                                      const SolveSize& planned, const Context& context = {});

// As Validate and EstimateMemory, for Apply.
absl::Status ValidateApply(const OperatorSpec& op, const Array& input, bool adjoint,
                           const Limits& limits);
Index EstimateApplyMemory(const OperatorSpec& op, const Array& input, bool adjoint);

// A·input or A*·input, for a vector or for each column of a matrix.
absl::StatusOr<Array> Apply(const OperatorSpec& op, const Array& input, bool adjoint,
                            const Context& context = {});

// One row of the table of methods.
struct MethodInfo {
  std::string name;
  std::string summary;
  std::vector<ModelKind> models;
  // What it serves beyond real data under plain ℓ1, such as "complex" and "nonneg".
  std::vector<std::string> features;
};

std::vector<MethodInfo> Methods();

// What this machine runs.
struct KernelInfo {
  std::string instruction_set;  // "AVX-512", "AVX2" or "portable", for example.
  std::string blas;
};

KernelInfo Kernels();

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVE_H_
