#include "core/tasks/classify_plan.h"

#include <algorithm>

#include "core/kernels/arithmetic.h"
#include "core/kernels/memory_meter.h"
#include "core/operators/checks.h"
#include "core/tasks/aligner.h"
#include "core/tasks/gallery.h"

namespace pursuit {
namespace {

constexpr std::size_t kLongestLabel = 256;

// Aligning a query takes far longer than solving it, so a large group would only hold results back.
constexpr Index kAlignedTogether = 8;

absl::Status CheckTraining(const ClassifyTask& task, const Limits& limits) {
  const Array& train = task.train;
  PURSUIT_RETURN_IF_ERROR(CheckPixels(train, "train", limits));
  if (train.shape.size() != 3 && (task.align || train.shape.size() != 2)) {
    return Invalid("train has shape %s, but it must be count x rows x columns%s",
                   ShapeText(train.shape), task.align ? " to align to" : ", or count x features");
  }
  const Index count = train.shape[0];
  if (std::ssize(task.labels) != count) {
    return Invalid("labels has %d entries, but train, of shape %s, holds %d pictures",
                   task.labels.size(), ShapeText(train.shape), count);
  }
  for (Index j = 0; j < count; ++j) {
    if (task.labels[j].empty() || task.labels[j].size() > kLongestLabel) {
      return Invalid("labels[%d] has %d bytes, but it must have from 1 to %d", j,
                     task.labels[j].size(), kLongestLabel);
    }
    if (MaxAbs(Part(train.values, j, train.size() / count)) == 0) {
      return Invalid("train[%d] is all zeros, so it cannot be scaled to unit length: leave it out",
                     j);
    }
  }
  if (std::ranges::count(task.labels, task.labels[0]) == count) {
    return Invalid("labels are all the same, but there must be two classes or more");
  }
  return absl::OkStatus();
}

// Returns the number of queries.
absl::StatusOr<Index> CheckQueries(const ClassifyTask& task, const Shape& one,
                                   const Limits& limits) {
  PURSUIT_RETURN_IF_ERROR(CheckPixels(task.queries, "queries", limits));
  // The objective and the residuals are sums over the pixels.
  constexpr double kLargestPixel = 1e290;
  if (const double largest = MaxAbs(task.queries.values); largest > kLargestPixel) {
    return Invalid("queries has an entry of %g, too near the end of float64: change its units",
                   largest);
  }
  const Shape& shape = task.queries.shape;
  const bool stack = shape.size() == one.size() + 1;
  if ((stack || shape.size() == one.size()) &&
      (task.align || std::equal(one.rbegin(), one.rend(), shape.rbegin()))) {
    return stack ? shape[0] : 1;
  }
  return Invalid("queries has shape %s, but it must be %s, or count x that", ShapeText(shape),
                 task.align ? "rows x columns" : ShapeText(one) + " as in train");
}

// Sets `together` and `bytes`.
void PlanMemory(const ClassifyTask& task, ClassifyPlan& plan) {
  const RunSettings& settings = plan.solver.settings;
  const Index m = plan.pixels;
  const Index pictures = task.train.shape[0];
  const Index n = pictures + (plan.solver.model == ModelKind::kL1L1 ? 0 : m);
  const InstanceSizes sizes{m, n, false, true, settings.memory_budget};
  const MethodMemory method = settings.method->memory(sizes);
  plan.together = std::min(plan.queries, Driver::GroupSize(*settings.method, sizes));
  if (task.align) plan.together = std::min(plan.together, kAlignedTogether);

  const Index classes = std::ssize(GroupByLabel(task.labels));
  const Index result = 1024 + 8 * (classes + (task.return_cleaned ? m : 0));
  plan.bytes = 8 * task.train.size() + method.shared +
               plan.together * (method.each + Index{8} * 4 * (m + n)) + plan.queries * result +
               MemoryMeter::kFixedBytes;
  if (task.align) {
    plan.bytes +=
        SearchBytes({{}, plan.shape[0], plan.shape[1]}, pictures, plan.query_shape, plan.aligning);
  }
}

}  // namespace

absl::StatusOr<ClassifyPlan> MakeClassifyPlan(const ClassifyTask& task, const Limits& limits) {
  PURSUIT_RETURN_IF_ERROR(CheckTraining(task, limits));
  ClassifyPlan plan{.shape = Shape(task.train.shape.begin() + 1, task.train.shape.end())};
  plan.pixels = EntriesOf(plan.shape);
  const absl::StatusOr<Index> queries = CheckQueries(task, plan.shape, limits);
  if (!queries.ok()) return queries.status();
  plan.queries = *queries;
  if (!(task.min_concentration >= 0 && task.min_concentration <= 1)) {
    return Invalid("min_concentration is %g, but it must be from 0 to 1", task.min_concentration);
  }
  const absl::StatusOr<TaskSolver> solver =
      ChooseTaskSolver(task.options, {ModelKind::kL1L1, ModelKind::kBp, ModelKind::kLasso}, limits);
  if (!solver.ok()) return solver.status();
  plan.solver = *solver;

  if (task.align) {
    const Shape& shape = task.queries.shape;
    plan.query_shape = {{}, shape[shape.size() - 2], shape.back()};
    PURSUIT_RETURN_IF_ERROR(
        CheckSearch({{}, plan.shape[0], plan.shape[1]}, "train", plan.query_shape, task.start));
    const absl::StatusOr<TaskSolver> aligning = ChooseTaskSolver({}, {ModelKind::kBp}, limits);
    if (!aligning.ok()) return aligning.status();
    plan.aligning = *aligning;
  } else if (task.start) {
    return Invalid("start does not apply without align");
  }
  PlanMemory(task, plan);
  PURSUIT_RETURN_IF_ERROR(CheckMemory(plan.bytes, limits));
  return plan;
}

absl::StatusOr<Index> PlanClassify(const ClassifyTask& task, const Limits& limits) {
  const absl::StatusOr<ClassifyPlan> plan = MakeClassifyPlan(task, limits);
  if (!plan.ok()) return plan.status();
  return plan->bytes;
}

}  // namespace pursuit
