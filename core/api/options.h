#ifndef PURSUIT_CORE_API_OPTIONS_H_
#define PURSUIT_CORE_API_OPTIONS_H_

#include <optional>
#include <string>

#include "core/api/array.h"

namespace pursuit {

enum class StopRule {
  kGap,      // The proof: gap and violation are both within the tolerance.
  kResidue,  // The largest of the relative residues and the gap between the unrepaired iterates.
  kChange,   // The relative change of x in one iteration.
};

inline constexpr Index kDefaultMaxIterations = 100'000;

// How to solve. None of it changes what the answer is.
struct Options {
  // A name from Methods().
  std::string algorithm = "auto";
  // Relative. The default is 1e-6, or 1e-3 for total variation, frames and sums of priors.
  std::optional<double> tolerance;
  StopRule stop = StopRule::kGap;
  Index max_iterations = kDefaultMaxIterations;
  std::optional<double> time_limit_seconds;
  // Guesses at x and y, shaped as the result's.
  Array warm_start;
  Array warm_start_dual;
  // The most threads that this solve may use.
  int threads = 1;
  // Also returns the least-squares fit on the support of x.
  bool debias = false;
  // Rounds of reweighted ℓ1 after the first solve.
  int reweight = 0;
};

// What one solve may take.
struct Limits {
  // The most entries of a signal or of its measurements, times the size of the batch.
  Index max_entries = Index{1} << 28;
  // The most that a solve may allocate.
  Index max_memory_bytes = Index{16} << 30;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_API_OPTIONS_H_
