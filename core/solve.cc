#include "core/solve.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/driver/driver.h"
#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/model/formulation.h"
#include "core/model/notes.h"
#include "core/model/preview.h"
#include "core/model/refinement.h"
#include "core/operators/checks.h"
#include "core/solvers/losses/null_model.h"
#include "core/solvers/methods.h"

namespace pursuit {
namespace {

constexpr double kDefaultTolerance = 1e-6;
// Under a redundant prior the gap closes slowly, and the picture has settled long before this.
constexpr double kRedundantTolerance = 1e-3;

}  // namespace

// A request that passed every check.
struct SolvePlan {
  ProblemInfo info;
  RunSettings settings;
  Index bytes = 0;
};

namespace {

Index PlanBytes(const Problem& problem, const Options& options, const ProblemInfo& info,
                const RunSettings& settings) {
  const PriorSpec& prior = problem.prior;
  const Index signal = EntriesOf(info.signal_shape) * info.planes();
  const Index coefficients = info.bands * signal;
  const InstanceSizes sizes = SizesOf(info, settings.memory_budget);
  const Index n = sizes.n;
  const Index m = EntriesOf(info.op.output_shape) * info.planes();
  const MethodMemory method = settings.method->memory(sizes);
  const Index together = std::min(info.problems(), Driver::GroupSize(*settings.method, sizes));

  // For each problem: b, its answer and a result, twice over during a checkpoint, and any weights.
  const Index vectors = 4 + (options.debias ? 2 : 0) + (options.reweight > 0 ? 2 : 0) +
                        (problem.prior.ridge > 0 ? 1 : 0) + (info.problems() > 1 ? 1 : 0) +
                        (info.has_bounds ? 2 : 0);
  Index bytes = info.op.bytes + method.shared + info.problems() * (8 * vectors * (m + n) + 1024);
  bytes += together * (method.each + 8 * 3 * (m + n));

  // Least squares, for infeasibility, zero weights and debiasing, may copy columns twice.
  if (!sizes.orthonormal_rows || info.nonneg || info.has_bounds || prior.weights.present() ||
      options.debias) {
    bytes += 8 * (12 * (m + n) + 4 * std::min(EntriesOf({m, n}), Index{1} << 23));
  }
  if (!info.is_separable || info.has_synthesis) {
    // The transforms' scratch space and tables.
    bytes += (1 + std::ssize(prior.plus)) * (32 * signal + TransformBytes(info.signal_shape, 1));
    // A field is held as x is. The method and the proof have seven more.
    if (!info.is_separable || info.is_redundant) {
      bytes += 8 * (coefficients + (info.has_bounds ? signal : 0)) * (3 * info.problems() + 7);
    }
    // The matrix times the synthesis, in its real form.
    if (const auto* dense = std::get_if<DenseSpec>(&problem.op)) {
      bytes += 8 * dense->matrix.size() * (info.is_complex ? 4 : 1);
    }
  }
  return bytes + Trace::kCapacity * 4 * Index{sizeof(IterationStats)};
}

absl::StatusOr<SolvePlan> MakePlan(const Problem& problem, const Options& options,
                                   const Limits& limits, bool scan_matrix) {
  const absl::StatusOr<ProblemInfo> info = CheckProblem(problem, options, limits, scan_matrix);
  if (!info.ok()) return info.status();
  const absl::StatusOr<const MethodEntry*> method = ChooseMethod(problem, *info, options);
  if (!method.ok()) return method.status();
  SolvePlan plan{
      *info,
      {*method,
       options.tolerance.value_or(info->is_redundant ? kRedundantTolerance : kDefaultTolerance),
       options.stop, options.max_iterations, limits.max_memory_bytes}};
  plan.bytes = PlanBytes(problem, options, plan.info, plan.settings);
  // Methods can do with less, at some cost in speed.
  while (plan.bytes > limits.max_memory_bytes && plan.settings.memory_budget > 1 << 20) {
    plan.settings.memory_budget /= 2;
    plan.bytes = PlanBytes(problem, options, plan.info, plan.settings);
  }
  return plan;
}

// One call of Solve, from its instances to its Solution.
class Call {
 public:
  Call(const Options& options, const SolvePlan& plan, const Formulation& formulation,
       Driver& driver)
      : options_(options), plan_(plan), formulation_(formulation), driver_(driver) {}

  absl::Status Start(const Solution* resume) {
    const Index count = plan_.info.problems();
    if (resume != nullptr && !Fits(*resume)) {
      return Invalid("the checkpoint to resume from belongs to another problem");
    }
    const Array& x = resume != nullptr ? resume->x : options_.warm_start;
    const Array& y = resume != nullptr ? resume->y : options_.warm_start_dual;
    instances_.reserve(count);
    answers_.resize(count);
    for (Index i = 0; i < count; ++i) {
      absl::StatusOr<Instance> instance = formulation_.MakeInstance(i, FindLargestMu);
      if (!instance.ok()) return instance.status();
      if (x.present()) answers_[i].x = formulation_.ReadSignal(x, i, instance->units);
      if (y.present()) answers_[i].y = formulation_.ReadDual(y, i, instance->units);
      if (resume != nullptr) {
        answers_[i].outcome = resume->outcomes[i];
        answers_[i].outcome.intercept = 0;  // The fit finds it again.
        answers_[i].fields = formulation_.ReadFields(resume->field, i, instance->units);
        Vector coefficients = formulation_.ReadCoefficients(resume->field, i, instance->units);
        if (!coefficients.empty()) answers_[i].x = std::move(coefficients);
      }
      instances_.push_back(*std::move(instance));
    }
    return absl::OkStatus();
  }

  Solution Finish(const std::function<void(const Solution&)>& on_checkpoint) {
    std::function<void()> checkpoint;
    if (on_checkpoint) checkpoint = [&] { on_checkpoint(Collect()); };
    const Norm original = instances_.front().penalty().norm();
    driver_.Solve(instances_, plan_.settings, answers_, checkpoint);
    for (int round = 0; round < options_.reweight && MetItsRule(); ++round) {
      for (Index i = 0; i < std::ssize(instances_); ++i) {
        Term& term = instances_[i].priors.front();
        Vector buffer;
        term.f = term.f->Reweighted(Reweight(original, term.Coefficients(answers_[i].x, buffer)));
      }
      driver_.Solve(instances_, plan_.settings, answers_, checkpoint);
    }

    std::vector<Vector> debiased;
    for (Index i = 0; options_.debias && i < std::ssize(instances_); ++i) {
      debiased.push_back(Debias(instances_[i], answers_[i].x));
    }
    // A fit that was cut short is no least-squares fit.
    const bool cut_short = options_.debias && Interrupted();
    Solution solution = Collect();
    if (options_.debias && !cut_short) {
      solution.debiased = formulation_.WriteSignals(Columns([&](Index i) {
        return Formulation::Column{debiased[i], instances_[i].units.x};
      }));
    } else if (cut_short && MetItsRule()) {
      solution.status = Cancelled() ? SolveStatus::kCancelled : SolveStatus::kTimeLimit;
    }
    solution.stats.seconds = driver_.seconds();
    AddNotes(formulation_.info().op.notes, solution.notes);
    for (Index i = 0; i < std::ssize(answers_); ++i) {
      AddNotes(NotesOnLoss(instances_[i], answers_[i]), solution.notes);
      AddNotes(answers_[i].notes, solution.notes);
    }
    if (solution.status != SolveStatus::kSolved)
      solution.notes.push_back(AdviceOn(solution.status, solution.stats));
    return solution;
  }

 private:
  bool Fits(const Solution& resume) const {
    const ProblemInfo& info = plan_.info;
    return resume.field.shape == formulation_.FieldShape() &&
           std::ssize(resume.outcomes) == info.problems() &&
           resume.x.size() == EntriesOf(info.signal_shape) * info.columns &&
           resume.y.size() == EntriesOf(info.op.output_shape) * info.columns;
  }

  bool MetItsRule() const {
    return driver_.Summarize(answers_).status <= SolveStatus::kSmallResidue;
  }

  template <typename Make>
  std::vector<Formulation::Column> Columns(Make make) const {
    std::vector<Formulation::Column> columns(answers_.size());
    for (Index i = 0; i < std::ssize(columns); ++i) columns[i] = make(i);
    return columns;
  }

  Solution Collect() const {
    using Column = Formulation::Column;
    const Outcome total = driver_.Summarize(answers_);
    Solution solution{.status = total.status,
                      .stats = total.stats,
                      .algorithm = answers_.front().algorithm,
                      .tolerance = plan_.settings.tolerance,
                      .trace = driver_.trace()};
    solution.outcomes.reserve(answers_.size());
    for (Index i = 0; i < std::ssize(answers_); ++i) {
      const Answer& answer = answers_[i];
      double& intercept = solution.outcomes.emplace_back(answer.outcome).intercept;
      intercept = formulation_.Intercept(i, instances_[i].units, answer.x, intercept);
      if (answer.algorithm != solution.algorithm) solution.algorithm = plan_.settings.method->name;
    }
    const std::vector<Column> x = Columns([&](Index i) {
      return Column{answers_[i].x, instances_[i].units.x};
    });
    solution.x = formulation_.WriteSignals(x);
    std::vector<Formulation::FieldColumn> fields(answers_.size());
    for (std::size_t i = 0; i < fields.size(); ++i)
      fields[i] = {&answers_[i].fields, instances_[i].units.field};
    solution.field = formulation_.WriteFields(x, fields);
    solution.y = formulation_.WriteDuals(Columns([&](Index i) {
      return Column{answers_[i].y, instances_[i].units.y};
    }));
    if (options_.reweight > 0) {
      solution.weights = formulation_.WriteWeights(
          Columns([&](Index i) { return Column{instances_[i].penalty().norm().weights()}; }));
    }
    return solution;
  }

  const Options& options_;
  const SolvePlan& plan_;
  const Formulation& formulation_;
  Driver& driver_;
  std::vector<Instance> instances_;
  std::vector<Answer> answers_;
};

absl::StatusOr<Solution> Execute(const Problem& problem, const Options& options,
                                 const SolvePlan& plan, const Context& context, Driver& driver) {
  std::optional<double> seconds_left = options.time_limit_seconds;
  if (seconds_left) *seconds_left -= driver.seconds();
  const ExecutionScope scope(options.threads, context.cancel, seconds_left);
  const absl::StatusOr<Formulation> formulation =
      Formulation::Make(problem, plan.info, context.cache);
  if (!formulation.ok()) return formulation.status();
  if (context.on_preview && plan.info.signal_shape.size() >= 2) {
    driver.SetPreview([&](const Instance& instance, View x) {
      context.on_preview(MakePreview(formulation->WriteOneSignal({x, instance.units.x})));
    });
  }
  Call call(options, plan, *formulation, driver);
  PURSUIT_RETURN_IF_ERROR(call.Start(context.resume));
  Solution solution = call.Finish(context.on_checkpoint);
  PURSUIT_RETURN_IF_ERROR(scope.failure());
  PURSUIT_RETURN_IF_ERROR(
      CheckAnswer({solution.x.values, solution.y.values, View(&solution.stats.objective, 1)}));
  return solution;
}

}  // namespace

absl::StatusOr<SolveSize> PlanSolve(const Problem& problem, const Options& options,
                                    const Limits& limits, bool scan_matrix) {
  const absl::StatusOr<SolvePlan> plan = MakePlan(problem, options, limits, scan_matrix);
  if (!plan.ok()) return plan.status();
  PURSUIT_RETURN_IF_ERROR(CheckMemory(plan->bytes, limits));
  return SolveSize{
      plan->bytes, EntriesOf(plan->info.signal_shape) * plan->info.columns + problem.rhs.size(),
      plan->info.problems(), plan->settings.tolerance, std::make_shared<SolvePlan>(*plan)};
}

absl::Status Validate(const Problem& problem, const Options& options, const Limits& limits) {
  return PlanSolve(problem, options, limits).status();
}

Index EstimateMemory(const Problem& problem, const Options& options, const Limits& limits) {
  const absl::StatusOr<SolvePlan> plan = MakePlan(problem, options, limits, false);
  return plan.ok() ? plan->bytes : 0;
}

absl::StatusOr<Solution> Solve(const Problem& problem, const Options& options,
                               const Context& context) {
  Driver driver(context);
  const absl::StatusOr<SolvePlan> plan = MakePlan(problem, options, context.limits, false);
  if (!plan.ok()) return plan.status();
  PURSUIT_RETURN_IF_ERROR(CheckMemory(plan->bytes, context.limits));
  return Execute(problem, options, *plan, context, driver);
}

absl::StatusOr<Solution> SolvePlanned(const Problem& problem, const Options& options,
                                      const SolveSize& planned, const Context& context) {
  if (!planned.plan) return Solve(problem, options, context);
  PURSUIT_RETURN_IF_ERROR(CheckRunOptions(options));
  Driver driver(context);
  return Execute(problem, options, *planned.plan, context, driver);
}

std::vector<MethodInfo> Methods() {
  std::vector<MethodInfo> methods;
  for (const MethodEntry& entry : MethodTable()) {
    methods.push_back({entry.name, entry.summary, entry.models, FeatureNames(entry.features)});
  }
  return methods;
}

KernelInfo Kernels() { return {InstructionSet(), "built-in"}; }

}  // namespace pursuit
