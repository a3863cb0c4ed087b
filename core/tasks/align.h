// Robust alignment: Yang, Ganesh, Zhou, Sastry and Ma, "A Review of Fast ℓ1-Minimization Algorithms
// for Robust Face Recognition", section 5. Errors are as in core/solve.h.

#ifndef PURSUIT_CORE_TASKS_ALIGN_H_
#define PURSUIT_CORE_TASKS_ALIGN_H_

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "core/api/context.h"

namespace pursuit {

// Gallery pixel (u, v), with u along a row, lies in the picture at
// (x, y) + scale·(u cos θ − v sin θ, u sin θ + v cos θ).
struct Placement {
  double x = 0;
  double y = 0;
  double scale = 1;
  double degrees = 0;
};

struct Alignment {
  bool converged() const { return failure.empty(); }

  Placement placement;
  // Why the search did not come to rest, or empty.
  std::string failure;
  // ‖e‖₁/‖b‖₁ in the last linearised problem.
  double misfit = 1;
  // The linearised problems that were solved, and their iterations in all.
  Index steps = 0;
  Index iterations = 0;
};

struct AlignTask {
  // count × rows × columns, or one picture.
  Array gallery;
  Array image;
  // By default the frame is centred and upright, at scale 1.
  std::optional<Placement> start;
  // For each linearised problem, but the time limit is for all.
  Options options;
};

struct AlignResult {
  Alignment alignment;
  // The image in the gallery's frame.
  Array aligned;
  std::string algorithm;
  double seconds = 0;
};

// Makes all of Align's checks, and gives an upper estimate of the bytes that it allocates.
absl::StatusOr<Index> PlanAlign(const AlignTask& task, const Limits& limits);

absl::StatusOr<AlignResult> Align(const AlignTask& task, const Context& context = {});

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_ALIGN_H_
