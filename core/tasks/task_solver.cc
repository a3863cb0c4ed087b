#include "core/tasks/task_solver.h"

#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/operators/checks.h"
#include "core/solvers/methods.h"

namespace pursuit {
namespace {

// Neither a label nor a step of alignment gains from a smaller gap.
constexpr double kDefaultTolerance = 1e-2;

// μ over the mean magnitude of b's entries. Errors under μ count by their squares.
constexpr double kSmallMu = 0.02;

}  // namespace

Instance TaskSolver::Pose(const Operator& A, Vector b, Vector weights) const {
  if (model == ModelKind::kL1L1) {
    return {A,
            std::move(b),
            MakeAbsoluteLoss(1, Norm({A.rows()}, std::move(weights))),
            {{MakeNormPenalty(Norm({A.cols()}))}}};
  }
  const double mean = SumAbs(b) / static_cast<double>(b.size());
  const Norm rows({A.rows()});
  return {A,
          std::move(b),
          model == ModelKind::kLasso ? MakeSquares(kSmallMu * (mean > 0 ? mean : 1), rows)
                                     : MakeBall(0, rows),
          {{MakeNormPenalty(Norm({A.cols()}, std::move(weights)))}}};
}

absl::StatusOr<TaskSolver> ChooseTaskSolver(const Options& options,
                                            std::initializer_list<ModelKind> models,
                                            const Limits& limits) {
  PURSUIT_RETURN_IF_ERROR(CheckRunOptions(options));
  for (const auto& [field, given] :
       {std::pair("warm_start", options.warm_start.present()),
        std::pair("warm_start_dual", options.warm_start_dual.present()),
        std::pair("debias", options.debias)}) {
    if (given) return Invalid("options.%s does not apply to pictures: leave it out", field);
  }
  // The error e is dense, so the steps on the support that `auto` adds cost more than they save.
  Options named = options;
  if (options.algorithm == "auto") named.algorithm = "restarted";

  absl::Status refusal;
  for (const ModelKind model : models) {
    const absl::StatusOr<const MethodEntry*> method =
        ChooseMethod({.model = {.kind = model}}, {}, named);
    if (method.ok()) {
      return TaskSolver{model,
                        {.method = *method,
                         .tolerance = options.tolerance.value_or(kDefaultTolerance),
                         .stop = options.stop,
                         .max_iterations = options.max_iterations,
                         .memory_budget = limits.max_memory_bytes}};
    }
    refusal = method.status();
  }
  return refusal;
}

absl::Status CheckPixels(const Array& pictures, std::string_view field, const Limits& limits) {
  PURSUIT_RETURN_IF_ERROR(CheckValues(pictures, field));
  if (pictures.is_complex) {
    return Invalid("%s is complex, but pictures must be real: take their magnitudes",
                   std::string(field));
  }
  return CheckLength(pictures.size(), std::string(field) + "'s size", limits);
}

}  // namespace pursuit
