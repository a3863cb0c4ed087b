#include "core/tasks/classify.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/driver/driver.h"
#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/kernels/memory_meter.h"
#include "core/tasks/aligner.h"
#include "core/tasks/classify_plan.h"
#include "core/tasks/settling.h"

namespace pursuit {
namespace {

// Weights 1/(|eᵢ| + q), with q this quantile of |e|, scaled to a mean of 1 so that they have no
// unit. Pixels that fitted badly then count for little.
Vector ErrorWeights(View b, View Ax) {
  constexpr double kQuantile = 0.3;
  // Where most pixels fit exactly, q stays this far above zero, beside the mean pixel.
  constexpr double kLeastOffset = 1e-2;
  const auto m = static_cast<double>(b.size());
  Vector weights(std::ssize(b));
  for (Index i = 0; i < weights.size(); ++i) weights[i] = std::abs(b[i] - Ax[i]);
  Vector sorted = weights;
  double* const quantile = sorted.begin() + static_cast<Index>(kQuantile * m);
  std::ranges::nth_element(sorted, quantile);
  const double offset = std::max(*quantile, kLeastOffset * SumAbs(b) / m);
  if (offset == 0) return Vector(weights.size(), 1);
  for (double& weight : weights) weight = 1 / (weight + offset);
  Scale(m / SumAbs(weights), weights, weights);
  return weights;
}

// One call of Classify. It takes the queries a group at a time.
class Classifier {
 public:
  Classifier(const ClassifyTask& task, const ClassifyPlan& plan, SetupCache* cache,
             const std::function<void(Recognition)>& deliver)
      : task_(task), plan_(plan), deliver_(deliver), gallery_(task.train, task.labels, cache) {
    context_.on_progress = [this](const IterationStats&) { DeliverFinished(); };
    if (!task.align) return;
    frame_.emplace(plan.shape[0], plan.shape[1]);
    for (const Positions& members : gallery_.classes()) {
      std::vector<View> pictures;
      for (const Position j : members) pictures.push_back(gallery_.picture(j));
      appearances_.push_back(LearnAppearance(*frame_, pictures));
    }
  }

  // Gives the worst status.
  SolveStatus Run() {
    Index next = 0;
    while (next < plan_.queries && !Interrupted()) {
      queries_.clear();
      while (next < plan_.queries && std::ssize(queries_) < plan_.together) {
        queries_.push_back(Prepare(next++));
      }
      SolveGroup();
    }
    for (; next < plan_.queries; ++next) {
      Answer none{{InterruptedStatus(), {.gap = 1}}, Vector(gallery_.A().cols())};
      Deliver({next}, none);
    }
    return worst_;
  }

 private:
  struct Query {
    Index index = 0;
    // b is the picture over `unit`, a power of two.
    Vector b;
    double unit = 1;
    // On the error. Empty for all 1.
    Vector weights;
    std::optional<Alignment> alignment;
    bool delivered = false;
  };

  Query Prepare(Index index) const {
    const View picture = Part(task_.queries.values, index, task_.queries.size() / plan_.queries);
    Query query{index, frame_ ? Vector(plan_.pixels) : Vector(picture)};
    if (frame_) {
      Aligner aligner(*frame_, {picture, plan_.query_shape.rows, plan_.query_shape.columns},
                      task_.start, plan_.aligning);
      query.alignment = aligner.Search(appearances_);
      aligner.Cut(query.alignment->placement, query.b);
    }
    const double largest = MaxAbs(query.b);
    if (largest > 0) query.unit = std::ldexp(1.0, std::ilogb(largest));
    for (double& pixel : query.b) pixel /= query.unit;
    return query;
  }

  Instance Pose(const Query& query) const {
    const bool on_A = plan_.solver.model == ModelKind::kL1L1;
    const Operator& A = on_A ? gallery_.A() : gallery_.with_identity();
    Vector weights;
    if (!query.weights.empty()) {
      weights = Vector(on_A ? A.rows() : A.cols(), 1);
      Copy(query.weights, Span(weights).last(A.rows()));
    }
    Instance instance = plan_.solver.Pose(A, query.b, std::move(weights));
    instance.workspace = gallery_.workspace(A);
    instance.units = {.x = query.unit, .objective = query.unit, .parameter = on_A ? 1 : query.unit};
    return instance;
  }

  void Reweight(Query& query, Answer& answer) const {
    Vector weights = ErrorWeights(query.b, gallery_.Judge(answer.x).Ax);
    // At the optimum y is the weight times the sign of e, so this keeps it a good start.
    for (Index i = 0; i < answer.y.size(); ++i) {
      answer.y[i] *= weights[i] / (query.weights.empty() ? 1 : query.weights[i]);
    }
    query.weights = std::move(weights);
  }

  void SolveGroup() {
    answers_.assign(queries_.size(), {});
    const Options& options = task_.options;
    for (int round = 0; round <= options.reweight; ++round) {
      // After an interruption the last round takes no step, but it still sets each query's status.
      if (Interrupted()) round = options.reweight;
      std::vector<Instance> instances;
      std::vector<Settling> settling;
      for (Index i = 0; i < std::ssize(queries_); ++i) {
        if (round > 0 && !answers_[i].x.empty()) Reweight(queries_[i], answers_[i]);
        instances.push_back(Pose(queries_[i]));
        settling.emplace_back(gallery_, task_.min_concentration, *plan_.solver.settings.method,
                              answers_[i].outcome.stats.iteration);
      }
      RunSettings settings = plan_.solver.settings;
      if (!options.tolerance && options.stop == StopRule::kGap) {
        settings.settled = [&](const Answer& answer, View x) {
          return settling[&answer - answers_.data()].Settled(answer.outcome.stats, x);
        };
      }
      last_round_ = round == options.reweight;
      driver_.Solve(instances, settings, answers_);
    }
    for (Index i = 0; i < std::ssize(queries_); ++i) {
      if (!queries_[i].delivered) Deliver(queries_[i], answers_[i]);
    }
  }

  // An answer reads as cancelled for as long as it is being solved.
  void DeliverFinished() {
    for (Index i = 0; last_round_ && i < std::ssize(queries_); ++i) {
      if (answers_[i].outcome.status != SolveStatus::kCancelled &&
          !std::exchange(queries_[i].delivered, true)) {
        Deliver(queries_[i], answers_[i]);
      }
    }
  }

  void Deliver(const Query& query, const Answer& answer) {
    Verdict verdict = gallery_.Judge(answer.x);
    Scale(query.unit, verdict.residuals, verdict.residuals);
    const Shape classes = {std::ssize(verdict.residuals)};
    Recognition found{.index = query.index,
                      .residuals = Array::Own(classes, std::move(verdict.residuals)),
                      .concentration = verdict.concentration,
                      .outcome = answer.outcome,
                      .alignment = query.alignment};
    if (verdict.nearest) found.nearest = task_.labels[gallery_.classes()[*verdict.nearest].front()];
    if (found.concentration >= task_.min_concentration) found.label = found.nearest;
    if (task_.return_cleaned) {
      std::vector<double> cleaned(plan_.pixels);
      Scale(query.unit, verdict.Ax, cleaned);
      found.cleaned = Array::Own(plan_.shape, std::move(cleaned));
    }
    worst_ = Worse(worst_, found.outcome.status);
    deliver_(std::move(found));
  }

  const ClassifyTask& task_;
  const ClassifyPlan& plan_;
  const std::function<void(Recognition)>& deliver_;
  const Gallery gallery_;
  std::optional<Frame> frame_;
  std::vector<Appearance> appearances_;
  Context context_;
  Driver driver_{context_};
  SolveStatus worst_ = SolveStatus::kSolved;

  // The present group.
  std::vector<Query> queries_;
  std::vector<Answer> answers_;
  bool last_round_ = false;
};

}  // namespace

absl::StatusOr<ClassifySummary> Classify(const ClassifyTask& task,
                                         const std::function<void(Recognition)>& deliver,
                                         const Context& context) {
  const Driver clock(context);
  const absl::StatusOr<ClassifyPlan> plan = MakeClassifyPlan(task, context.limits);
  if (!plan.ok()) return plan.status();
  const ExecutionScope scope(task.options.threads, context.cancel, task.options.time_limit_seconds);
  return MemoryMeter(context, plan->bytes).Run([&]() -> absl::StatusOr<ClassifySummary> {
    const SolveStatus status = Classifier(task, *plan, context.cache, deliver).Run();
    const RunSettings& settings = plan->solver.settings;
    return ClassifySummary{status, settings.method->name, plan->solver.model, settings.tolerance,
                           clock.seconds()};
  });
}

}  // namespace pursuit
