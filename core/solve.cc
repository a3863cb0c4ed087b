#include "core/solve.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/driver/call_state.h"
#include "core/driver/driver.h"
#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/kernels/memory_meter.h"
#include "core/model/formulation.h"
#include "core/model/layout.h"
#include "core/model/notes.h"
#include "core/model/preview.h"
#include "core/model/refinement.h"
#include "core/operators/checks.h"
#include "core/solve_memory.h"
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
  plan.bytes = StartingBytes(problem, plan.info, plan.settings);
  plan.settings.memory_budget = BudgetBeside(plan.bytes, limits);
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
    records_ = MemoryCharge(count * kBytesPerProblem);
    instances_.reserve(count);
    answers_.resize(count);
    for (Index i = 0; i < count; ++i) {
      AbandonIfOverdue();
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
    original_ = instances_.front().penalty().norm();
    if (resume != nullptr) state_.Restore(plan_.settings, archive_.emplace(resume->state));
    return absl::OkStatus();
  }

  Solution Finish(const std::function<void(const Solution&)>& on_checkpoint) {
    Array last_state;
    Checkpoints checkpoints{.runs = archive_ ? &*archive_ : nullptr};
    if (on_checkpoint) {
      checkpoints.take = [&] {
        Solution so_far = Collect();
        so_far.state = state_.Save(plan_.settings, driver_);
        on_checkpoint(so_far);
      };
      checkpoints.on_cancel = [&] {
        IfMemoryAllows([&] { last_state = state_.Save(plan_.settings, driver_); });
      };
    }
    driver_.Solve(instances_, plan_.settings, answers_, checkpoints);
    while (state_.round < options_.reweight && MetItsRule()) {
      StartNextRound();
      driver_.Solve(instances_, plan_.settings, answers_, checkpoints);
    }
    const std::vector<Vector> debiased = options_.debias ? DebiasAll() : std::vector<Vector>();
    // A fit that was cut short is no least-squares fit.
    const bool cut_short = options_.debias && Interrupted();
    Solution solution = Collect();
    if (options_.debias && !cut_short) {
      solution.debiased = formulation_.WriteSignals(Columns([&](Index i) {
        return Formulation::Column{debiased[i], instances_[i].units.x};
      }));
    } else if (cut_short && MetItsRule()) {
      solution.status = InterruptedStatus();
      if (Cancelled() && on_checkpoint && !last_state.present()) checkpoints.on_cancel();
    }
    if (solution.status == SolveStatus::kCancelled) solution.state = std::move(last_state);
    solution.stats.seconds = driver_.seconds();
    solution.notes = Notes(solution);
    return solution;
  }

 private:
  // Gives each instance the weights that follow from its answer.
  void StartNextRound() {
    ++state_.round;
    for (Index i = 0; i < std::ssize(instances_); ++i) {
      Term& term = instances_[i].priors.front();
      Vector buffer;
      term.f = term.f->Reweighted(Reweight(*original_, term.Coefficients(answers_[i].x, buffer)));
    }
  }

  // Incomplete if the call is interrupted.
  std::vector<Vector> DebiasAll() const {
    std::vector<Vector> debiased;
    for (Index i = 0; i < std::ssize(instances_) && !Interrupted(); ++i) {
      UnlessAbandoned(true, [&] { debiased.push_back(Debias(instances_[i], answers_[i].x)); });
    }
    return debiased;
  }

  std::vector<std::string> Notes(const Solution& solution) const {
    std::vector<std::string> notes;
    AddNotes(formulation_.notes(), notes);
    for (Index i = 0; i < std::ssize(answers_); ++i) {
      if (plan_.info.has_loss) AddNotes(NotesOnLoss(instances_[i], answers_[i]), notes);
      AddNotes(answers_[i].notes, notes);
      const Outcome& outcome = answers_[i].outcome;
      if (outcome.status == SolveStatus::kSolved && outcome.stats.objective == 0 &&
          outcome.nonzeros > 0)
        AddNotes(NotesOnExactFit(instances_[i].b), notes);
    }
    if (solution.status != SolveStatus::kSolved)
      notes.push_back(AdviceOn(solution.status, solution.stats));
    return notes;
  }

  bool Fits(const Solution& resume) const {
    const ProblemInfo& info = plan_.info;
    return resume.field.shape == formulation_.FieldShape() &&
           std::ssize(resume.outcomes) == info.problems() &&
           resume.x.size() == EntriesOf(info.signal_shape) * info.columns &&
           resume.y.size() == EntriesOf(info.op.output_shape) * info.columns;
  }

  bool MetItsRule() const { return MetRule(driver_.Summarize(answers_).status); }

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
  MemoryCharge records_{0};
  CallState state_;
  std::vector<Instance>& instances_ = state_.instances;
  std::vector<Answer>& answers_ = state_.answers;
  std::optional<Norm> original_;  // Before any reweighting.
  std::optional<Archive> archive_;
};

// What a cancel leaves of a solve that was still being set up.
Solution Unstarted(const SolvePlan& plan, const Solution* resume) {
  const ProblemInfo& info = plan.info;
  const auto zeros = [&](const Shape& one, bool is_complex) {
    const Shape shape = BatchShape(one, info.columns);
    return OwnArray(shape, Vector(EntriesOf(shape) * (is_complex ? 2 : 1)), is_complex);
  };
  Solution solution = resume != nullptr ? *resume : Solution();
  solution.state = {};
  solution.status = SolveStatus::kCancelled;
  if (resume == nullptr) {
    solution.stats = {.gap = 1, .violation = 1};
    solution.outcomes.resize(info.problems(), {SolveStatus::kCancelled, solution.stats});
    solution.algorithm = plan.settings.method->name;
    solution.tolerance = plan.settings.tolerance;
    solution.x = zeros(info.signal_shape, info.signal_is_complex());
    solution.y = zeros(info.op.output_shape, info.is_complex);
    solution.trace = {solution.stats};
  }
  for (Outcome& outcome : solution.outcomes) outcome.status = SolveStatus::kCancelled;
  solution.notes = {AdviceOn(solution.status, solution.stats)};
  return solution;
}

absl::StatusOr<Solution> Perform(const Problem& problem, const Options& options,
                                 const SolvePlan& plan, const Context& context, Driver& driver) {
  std::optional<double> seconds_left = options.time_limit_seconds;
  if (seconds_left) *seconds_left -= driver.seconds();
  const ExecutionScope scope(options.threads, context.cancel, seconds_left);
  std::optional<Formulation> formulation;
  std::optional<Call> call;
  absl::Status started;
  bool is_set_up = UnlessAbandoned(true, [&] {
    absl::StatusOr<Formulation> made = Formulation::Make(problem, plan.info, context.cache);
    started = made.status();
    if (!made.ok()) return;
    formulation.emplace(*std::move(made));
    started = call.emplace(options, plan, *formulation, driver).Start(context.resume);
  });
  if (call && absl::IsCancelled(started)) {
    is_set_up = false;
  } else if (!started.ok()) {
    return started;
  }
  if (context.on_preview && plan.info.signal_shape.size() >= 2) {
    driver.SetPreview([&](const Instance& instance, View x) {
      context.on_preview(MakePreview(formulation->WriteOneSignal({x, instance.units.x})));
    });
  }
  Solution solution =
      is_set_up ? call->Finish(context.on_checkpoint) : Unstarted(plan, context.resume);
  PURSUIT_RETURN_IF_ERROR(scope.failure());
  PURSUIT_RETURN_IF_ERROR(
      CheckAnswer({solution.x.values, solution.y.values, View(&solution.stats.objective, 1)}));
  return solution;
}

absl::StatusOr<Solution> Execute(const Problem& problem, const Options& options,
                                 const SolvePlan& plan, const Context& context, Driver& driver) {
  return MemoryMeter(context, plan.bytes).Run([&] {
    return Perform(problem, options, plan, context, driver);
  });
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
