// Robust recognition by the cross-and-bouquet model, min ‖x‖₁ + ‖e‖₁ subject to b = Ax + e: Yang,
// Ganesh, Zhou, Sastry and Ma, "A Review of Fast ℓ1-Minimization Algorithms for Robust Face
// Recognition", section 4. Errors are as in core/solve.h.

#ifndef PURSUIT_CORE_TASKS_CLASSIFY_H_
#define PURSUIT_CORE_TASKS_CLASSIFY_H_

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "core/api/problem.h"
#include "core/tasks/align.h"

namespace pursuit {

struct ClassifyTask {
  // count × rows × columns, or count × features.
  Array train;
  // One for each picture. The classes are the different labels, in the order of first appearance.
  std::vector<std::string> labels;
  // One picture, or a stack.
  Array queries;
  // Without a tolerance or a rule, a solve also ends, as kSmallChange, once its label has settled.
  // `reweight` counts rounds that weight the error e.
  Options options;
  // A query whose concentration is below this gets no label.
  double min_concentration = 0;
  bool return_cleaned = false;
  // Cuts each query out where it best fits some class. Queries may then have any size.
  bool align = false;
  std::optional<Placement> start;
};

// In the query's units.
struct Recognition {
  Index index = 0;
  // The class with the least residual, unless x is zero. `label` is that, unless it is rejected.
  std::optional<std::string> label;
  std::optional<std::string> nearest;
  // ‖b − e − Aδ(x)‖₂ for each class, where δ keeps that class's coefficients and e = b − Ax.
  Array residuals;
  // 1 if x lies in one class, and 0 if it is spread evenly.
  double concentration = 0;
  // Of the last round, but for the counts.
  Outcome outcome;
  // b − e.
  Array cleaned;
  std::optional<Alignment> alignment;
};

struct ClassifySummary {
  // The worst of any query.
  SolveStatus status = SolveStatus::kSolved;
  std::string algorithm;
  // kL1L1 on A, or kBp or kLasso on [A I].
  ModelKind model = ModelKind::kL1L1;
  double tolerance = 0;
  double seconds = 0;
};

// Makes all of Classify's checks, and gives an upper estimate of the bytes that it allocates, with
// those of all its results.
absl::StatusOr<Index> PlanClassify(const ClassifyTask& task, const Limits& limits);

// Calls `deliver` once for each query, as it finishes, even after a cancel or the time limit.
absl::StatusOr<ClassifySummary> Classify(const ClassifyTask& task,
                                         const std::function<void(Recognition)>& deliver,
                                         const Context& context = {});

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_CLASSIFY_H_
