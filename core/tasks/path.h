// The lasso for a falling sequence of μ, each solve starting from the one before, and the choice of
// μ by cross-validation. docs/regression.md has the definitions. Errors are as in core/solve.h.

#ifndef PURSUIT_CORE_TASKS_PATH_H_
#define PURSUIT_CORE_TASKS_PATH_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/api/context.h"
#include "core/api/problem.h"

namespace pursuit {

struct PathTask {
  // Of its model, only the loss counts.
  Problem problem;
  // The iteration limit is for each point, and the time limit for the whole task.
  Options options;
  // `count` values fall geometrically from the smallest μ whose answer is zero to `min_ratio` times
  // that. Or else `mu` lists them, falling.
  std::optional<Index> count;
  std::optional<double> min_ratio;
  Array mu;
  bool intercept = false;
  bool standardize = false;
  // Cross-validation on `folds` folds that the seed deals, or on a fold number for each row.
  Index folds = 0;
  std::uint64_t fold_seed = 0;
  std::vector<Index> fold_ids;
  bool return_duals = false;
};

struct PathPoint {
  Index index = 0;
  // Of the centred and scaled problem. Its parameter is μ.
  Outcome outcome;
  // In the caller's units.
  Array x;
  double intercept = 0;
  Array y;
};

struct PathProgress {
  // From 1, or 0 for the fit to all rows.
  Index fold = 0;
  Index index = 0;
  // Of all the task's solves.
  double fraction = 0;
  IterationStats stats;
};

struct CrossValidation {
  Index folds = 0;
  // For each point: twice the mean loss on held-out rows, and its standard error.
  std::vector<double> error;
  std::vector<double> standard_error;
  // The point with the least error, and the first within one standard error of it.
  Index best = 0;
  Index sparsest = 0;
};

struct PathSummary {
  // The worst of any solve, those of the folds included.
  SolveStatus status = SolveStatus::kSolved;
  // The worst gap, and the sums of the iterations and products, of all solves. The task's time.
  IterationStats stats;
  double tolerance = 0;
  // Absent if a cancel or the time limit cut it short.
  std::optional<CrossValidation> validation;
  // As a Solution's.
  std::vector<std::string> notes;
};

// Both are optional.
struct PathObserver {
  // In order. After a cancel or the time limit, the point that it cut short is the last.
  std::function<void(PathPoint)> on_point;
  std::function<void(const PathProgress&)> on_progress;
};

// Makes all of SolvePath's checks, and gives an upper estimate of the bytes that it allocates, with
// those of all its points.
absl::StatusOr<Index> PlanPath(const PathTask& task, const Limits& limits);

absl::StatusOr<PathSummary> SolvePath(const PathTask& task, const PathObserver& observer,
                                      const Context& context = {});

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_PATH_H_
