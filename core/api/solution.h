#ifndef PURSUIT_CORE_API_SOLUTION_H_
#define PURSUIT_CORE_API_SOLUTION_H_

#include <cstdint>
#include <string>
#include <vector>

#include "core/api/array.h"

namespace pursuit {

// How a solve ended. Bad input is not among these: it is an error of the call.
enum class SolveStatus {
  kSolved,
  kSmallChange,
  kSmallResidue,
  kIterationLimit,
  kTimeLimit,
  kCancelled,
  kInfeasible,
  kNumericalError,
};

// One record serves progress, the trace and the result. All of it is in the caller's units.
struct IterationStats {
  // Never falls during a solve: in a batch it counts on from one problem to the next.
  Index iteration = 0;
  double objective = 0;
  double lower_bound = 0;
  double gap = 0;
  double violation = 0;
  // ‖Ax + r − b‖/‖b‖, with r the method's own residual variable.
  double primal_residual = 0;
  // ‖A*y − z‖/√m, with z the method's own feasible dual slack.
  double dual_residual = 0;
  // Applications of A and of A* so far.
  Index products = 0;
  double seconds = 0;
};

// A small grey picture of the present x, or of its magnitude if it is complex.
struct Preview {
  static constexpr Index kLongestSide = 128;

  Index rows = 0;
  Index columns = 0;
  // Row by row. 0 stands for `low`, and 255 for `high`.
  std::vector<std::uint8_t> pixels;
  double low = 0;
  double high = 0;
};

// The end of one problem of a batch, or of the only one.
struct Outcome {
  SolveStatus status = SolveStatus::kIterationLimit;
  IterationStats stats;
  // The δ, μ, ν or τ that was used, with `sigma` and `mu_ratio` worked out. 0 for bp.
  double parameter = 0;
  Index nonzeros = 0;
  double intercept = 0;  // If the model asks for one.
};

struct Solution {
  // In a batch: the worst status, gap and violation, and the sums of the other figures.
  SolveStatus status = SolveStatus::kIterationLimit;
  IterationStats stats;
  // One for each problem. Never empty.
  std::vector<Outcome> outcomes;
  // The method that ran. For `auto`, the one that it chose and that gave the answer.
  std::string algorithm;
  double tolerance = 0;
  // The signal that the proof is for.
  Array x;
  // The dual vector of the proof. For kInfeasible, the direction that shows it.
  Array y;
  // The dual field or the coefficients, where the prior's proof needs them.
  Array field;
  // With Options::debias: the least-squares fit on the support. The proof is not for it.
  Array debiased;
  // With Options::reweight: the last round's weights, which the proof is for.
  Array weights;
  // Thinned evenly once it is long. Always ends with the last iteration.
  std::vector<IterationStats> trace;
  // Short sentences on what was assumed, or on why there is no proof and what to try.
  std::vector<std::string> notes;
  // Of a checkpoint, or a cancelled solve that had Context::on_checkpoint: what its methods need to
  // go on as if they had not stopped. Only Context::resume reads it.
  Array state;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_API_SOLUTION_H_
