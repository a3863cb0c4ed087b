#include "core/tasks/align.h"

#include <array>
#include <utility>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/kernels/memory_meter.h"
#include "core/operators/checks.h"
#include "core/tasks/aligner.h"

namespace pursuit {
namespace {

struct Plan {
  PictureView frame;
  PictureView image;
  Index pictures = 0;
  TaskSolver solver;
  Index bytes = 0;
};

absl::StatusOr<Plan> MakePlan(const AlignTask& task, const Limits& limits) {
  PURSUIT_RETURN_IF_ERROR(CheckPixels(task.gallery, "gallery", limits));
  PURSUIT_RETURN_IF_ERROR(CheckPixels(task.image, "image", limits));
  const Shape& stack = task.gallery.shape;
  if (stack.size() != 2 && stack.size() != 3) {
    return Invalid("gallery has shape %s, but it must be count x rows x columns, or one picture",
                   ShapeText(stack));
  }
  if (task.image.shape.size() != 2) {
    return Invalid("image has shape %s, but it must be one picture, rows x columns",
                   ShapeText(task.image.shape));
  }
  if (MaxAbs(task.gallery.values) == 0) return Invalid("gallery is all zeros, but needs a picture");
  if (task.options.reweight != 0) {
    return Invalid("options.reweight does not apply to alignment: leave it out");
  }
  const absl::StatusOr<TaskSolver> solver =
      ChooseTaskSolver(task.options, {ModelKind::kBp, ModelKind::kLasso}, limits);
  if (!solver.ok()) return solver.status();
  Plan plan{{{}, stack[stack.size() - 2], stack.back()},
            {task.image.values, task.image.shape[0], task.image.shape[1]},
            stack.size() == 3 ? stack[0] : 1,
            *solver};
  PURSUIT_RETURN_IF_ERROR(CheckSearch(plan.frame, "gallery", plan.image, task.start));
  plan.bytes = SearchBytes(plan.frame, plan.pictures, plan.image, plan.solver);
  PURSUIT_RETURN_IF_ERROR(CheckMemory(plan.bytes, limits));
  return plan;
}

}  // namespace

absl::StatusOr<Index> PlanAlign(const AlignTask& task, const Limits& limits) {
  const absl::StatusOr<Plan> plan = MakePlan(task, limits);
  if (!plan.ok()) return plan.status();
  return plan->bytes;
}

absl::StatusOr<AlignResult> Align(const AlignTask& task, const Context& context) {
  const Driver clock(context);
  const absl::StatusOr<Plan> plan = MakePlan(task, context.limits);
  if (!plan.ok()) return plan.status();
  const ExecutionScope scope(task.options.threads, context.cancel, task.options.time_limit_seconds);

  return MemoryMeter(context, plan->bytes).Run([&]() -> absl::StatusOr<AlignResult> {
    const Frame frame(plan->frame.rows, plan->frame.columns);
    const Index pixels = frame.shape.rows * frame.shape.columns;
    std::vector<View> pictures(plan->pictures);
    for (Index j = 0; j < plan->pictures; ++j) pictures[j] = Part(task.gallery.values, j, pixels);
    Aligner aligner(frame, plan->image, task.start, plan->solver);
    Alignment alignment = aligner.Search(std::array{LearnAppearance(frame, pictures)});
    std::vector<double> aligned(pixels);
    aligner.Cut(alignment.placement, aligned);
    return AlignResult{std::move(alignment),
                       Array::Own({frame.shape.rows, frame.shape.columns}, std::move(aligned)),
                       plan->solver.settings.method->name, clock.seconds()};
  });
}

}  // namespace pursuit
