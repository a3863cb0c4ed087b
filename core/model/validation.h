#ifndef PURSUIT_CORE_MODEL_VALIDATION_H_
#define PURSUIT_CORE_MODEL_VALIDATION_H_

#include <string_view>

#include "absl/status/statusor.h"
#include "core/api/options.h"
#include "core/api/problem.h"
#include "core/operators/catalog.h"

namespace pursuit {

// What checking a problem finds out about it.
struct ProblemInfo {
  OperatorInfo op;
  // Of one signal.
  Shape signal_shape;
  // The columns of the right-hand side, and whether they make one problem.
  Index columns = 1;
  bool joint = false;
  // Of the arithmetic. With `nonneg` or bounds the signal is real all the same.
  bool is_complex = false;
  // The arrays of the signal's shape that the priors' transforms give in all.
  Index bands = 1;
  // The signal is nonnegative, and the norm of a plain l1 prior sees to that.
  bool nonneg = false;
  // It has any other bounds.
  bool has_bounds = false;
  // x is the coefficients of the only prior, and not the signal.
  bool has_synthesis = false;
  // As Instance::is_separable.
  bool is_separable = true;
  // The gap closes slowly: there are more coefficients than entries.
  bool is_redundant = false;
  // The fit is a LossFit.
  bool has_loss = false;

  // Whether the coefficients outnumber the entries, and are x.
  bool has_frame_synthesis() const { return has_synthesis && is_redundant; }
  bool signal_is_complex() const { return is_complex && !nonneg && !has_bounds; }
  Index problems() const { return joint ? 1 : columns; }
  // The planes of one instance's vectors.
  Index planes() const { return (is_complex ? 2 : 1) * (joint ? columns : 1); }
};

// The name that the command line and the docs use.
const char* ModelName(ModelKind kind);

// Checks all but the choice of method. See DescribeContext for `scan_matrix`.
absl::StatusOr<ProblemInfo> CheckProblem(const Problem& problem, const Options& options,
                                         const Limits& limits, bool scan_matrix = true);

// CheckValues for an array whose shape has passed, and whose entries are ignored where `mask`, if
// present, does not mark them.
absl::Status CheckMeasured(const Array& array, const BroadcastMask& mask, std::string_view field);

// Checks the options that mean the same whatever is solved: limits, tolerance, threads and rounds.
absl::Status CheckRunOptions(const Options& options);

// The length of the vectors in `array`, for an operator that leaves its own open.
Index VectorLength(const Array& array);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_VALIDATION_H_
