#include "core/driver/driver.h"

#include <algorithm>
#include <typeinfo>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "core/kernels/execution.h"

namespace pursuit {
namespace {

// Matrix products gain no more beyond this many columns.
constexpr Index kLargestGroup = 128;
// The entries of one vector for each problem of a group.
constexpr Index kGroupEntries = Index{1} << 21;

// The wait for the next checkpoint is this many times what the last one took, but from one to this
// many of the context's periods.
constexpr double kSlowestPace = 10;

void Accumulate(const Outcome& one, Outcome& total) {
  total.status = Worse(total.status, one.status);
  total.nonzeros += one.nonzeros;
  IterationStats& sum = total.stats;
  sum.iteration += one.stats.iteration;
  sum.products += one.stats.products;
  sum.objective += one.stats.objective;
  sum.lower_bound += one.stats.lower_bound;
  sum.gap = std::max(sum.gap, one.stats.gap);
  sum.violation = std::max(sum.violation, one.stats.violation);
  sum.primal_residual = std::max(sum.primal_residual, one.stats.primal_residual);
  sum.dual_residual = std::max(sum.dual_residual, one.stats.dual_residual);
}

// Whether an answer that a checkpoint calls finished can stay so. A proof is made again.
bool StillHolds(const Instance& instance, double tolerance, const Answer& answer) {
  if (answer.x.empty() || answer.y.empty()) return false;
  return answer.outcome.status != SolveStatus::kSolved ||
         Certificate(instance, tolerance)
             .Prove({.x = answer.x, .y = answer.y, .fields = ViewsOf(answer.fields)})
             .measurement.Within(tolerance);
}

// For a problem that there was no time to look at.
void PassOver(Answer& answer) {
  answer.stage = Answer::Stage::kIdle;
  answer.outcome.status = InterruptedStatus();
  IterationStats& stats = answer.outcome.stats;
  stats = {.iteration = stats.iteration, .gap = 1, .violation = 1, .products = stats.products};
}

// Gathers the work that runs can share before each step, and runs each type of it at once.
class WorkPool {
 public:
  explicit WorkPool(std::size_t runs) {
    waiting_.reserve(runs);
    alike_.reserve(runs);
  }

  void BeginSteps(const Operator& A, std::list<Run>& runs) {
    for (Run& run : runs) {
      if (SharedWork* work = run.BeginStep()) waiting_.emplace_back(work, &run);
    }
    while (!waiting_.empty()) {
      SharedWork& leader = *waiting_.front().first;
      const auto is_alike = [&](const Waiting& other) {
        const SharedWork& work = *other.first;
        return typeid(work) == typeid(leader) && leader.Joins(work);
      };
      alike_.clear();
      for (const Waiting& other : waiting_) {
        if (is_alike(other)) alike_.push_back(other.first);
      }
      const Index before = A.products();
      leader.RunTogether(alike_);
      for (const Waiting& other : waiting_) {
        if (is_alike(other))
          other.second->AddProducts((A.products() - before) / std::ssize(alike_));
      }
      std::erase_if(waiting_, is_alike);
    }
  }

 private:
  using Waiting = std::pair<SharedWork*, Run*>;

  std::vector<Waiting> waiting_;
  std::vector<SharedWork*> alike_;
};

}  // namespace

SolveStatus Worse(SolveStatus a, SolveStatus b) {
  constexpr SolveStatus kCancelled = SolveStatus::kCancelled;
  return a == kCancelled || b == kCancelled ? kCancelled : std::max(a, b);
}

SolveStatus InterruptedStatus() {
  return Cancelled() ? SolveStatus::kCancelled : SolveStatus::kTimeLimit;
}

Driver::Driver(const Context& context)
    : context_(context), start_(std::chrono::steady_clock::now()) {
  if (context.resume != nullptr) {
    earlier_seconds_ = context.resume->stats.seconds;
    for (const IterationStats& stats : context.resume->trace) trace_.Add(stats);
  }
  next_checkpoint_ = earlier_seconds_ + context.checkpoint_seconds;
}

double Driver::seconds() const {
  return earlier_seconds_ +
         std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

Index Driver::GroupSize(const MethodEntry& method, const InstanceSizes& sizes) {
  if (!method.shares_work || !sizes.is_matrix || !sizes.is_separable) return 1;
  const Index affordable = sizes.memory_budget / (2 * method.memory(sizes).each);
  return std::clamp<Index>(std::min(kGroupEntries / (sizes.m + sizes.n), affordable), 1,
                           kLargestGroup);
}

Outcome Driver::Summarize(std::span<const Answer> answers) const {
  Outcome total{SolveStatus::kSolved};
  for (const Answer& answer : answers) Accumulate(answer.outcome, total);
  total.stats.seconds = seconds();
  return total;
}

void Driver::Report(const IterationStats& stats) {
  trace_.Add(stats);
  if (context_.on_progress) context_.on_progress(stats);
}

void Driver::Solve(std::span<const Instance> instances, const RunSettings& settings,
                   std::span<Answer> answers, const Checkpoints& checkpoints) {
  const Index size =
      GroupSize(*settings.method, SizesOf(instances.front(), settings.memory_budget));
  // The runs must not outlive the instances, even if memory is refused.
  const absl::Cleanup drop_runs = [this] { runs_.clear(); };
  // The figures of the problems outside the group. Those still to come have only their counts.
  Outcome others;
  for (Answer& answer : answers) {
    if (answer.stage != Answer::Stage::kRestored) answer.outcome.status = SolveStatus::kCancelled;
    others.stats.iteration += answer.outcome.stats.iteration;
    others.stats.products += answer.outcome.stats.products;
  }
  for (Index first = 0; first < std::ssize(instances); first += size) {
    if (first > 0 && Overdue()) {
      std::ranges::for_each(answers.subspan(first), PassOver);
      return Report(Summarize(answers).stats);
    }
    const Index count = std::min(size, std::ssize(instances) - first);
    const std::span<Answer> group = answers.subspan(first, count);
    const IterationStats before = Summarize(group).stats;
    others.stats.iteration -= before.iteration;
    others.stats.products -= before.products;
    SolveGroup(instances.subspan(first, count), settings, group, others, checkpoints);
    Accumulate(Summarize(group), others);
    // Until a restored answer has been looked at, a checkpoint would have less than the last one.
    const Index next = first + count;
    if (next < std::ssize(answers) && answers[next].stage == Answer::Stage::kIdle && !stopping_)
      CheckpointIfDue(checkpoints);
  }
}

void Driver::SolveGroup(std::span<const Instance> instances, const RunSettings& settings,
                        std::span<Answer> answers, const Outcome& others,
                        const Checkpoints& checkpoints) {
  RunSettings each = settings;
  each.in_batch = instances.size() > 1;
  const auto report = [&] {
    Outcome total = Summarize(answers);
    Accumulate(others, total);
    Report(total.stats);
    runs_.remove_if([&](Run& run) {
      run.SetSeconds(total.stats.seconds);
      return run.finished();
    });
  };
  bool is_whole = false;
  Index added = 0;
  const auto solve = [&] {
    for (; added < std::ssize(instances); ++added)
      AddRun(instances[added], each, answers[added], checkpoints.runs);
    Advance(instances.front().A, report, checkpoints);
    is_whole = !Interrupted();
  };
  const bool ended = UnlessAbandoned(HasSlowProducts(instances.front()), [&] {
    // A step that is cut short leaves a state that cannot be resumed.
    if (checkpoints.on_cancel && !stopping_) {
      Patiently(solve);
    } else {
      solve();
    }
    if (runs_.empty()) return;
    if (!std::exchange(stopping_, true) && is_whole && checkpoints.on_cancel)
      checkpoints.on_cancel();
    for (Run& run : runs_) run.Stop(InterruptedStatus());
    report();
  });
  if (ended) return;
  stopping_ = true;
  for (Run& run : runs_) run.Abandon();
  for (Index i = 0; i < std::ssize(answers); ++i) {
    if (i >= added || answers[i].stage != Answer::Stage::kIdle) PassOver(answers[i]);
  }
  report();
}

void Driver::AddRun(const Instance& instance, const RunSettings& settings, Answer& answer,
                    Archive* archive) {
  const Answer::Stage stage = answer.stage;
  if (stage == Answer::Stage::kRestored && StillHolds(instance, settings.tolerance, answer)) {
    answer.stage = Answer::Stage::kIdle;
    return;
  }
  runs_.emplace_back(instance, settings, answer);
  if (stage != Answer::Stage::kRunning || archive == nullptr || !archive->ok()) return;
  try {
    runs_.back().Keep(*archive);
  } catch (const MemoryRefused& refusal) {
    // Memory that others hold will come free. A state that is over the limit never fits, but a new
    // run from the same x and y may.
    if (refusal.bytes <= context_.limits.max_memory_bytes) throw;
    archive->Require(false);
  }
  if (archive->ok()) return;
  runs_.pop_back();
  runs_.emplace_back(instance, settings, answer);
}

void Driver::Advance(const Operator& A, absl::FunctionRef<void()> report,
                     const Checkpoints& checkpoints) {
  if (Interrupted()) return;
  ProductBatch adjoints(A, Transpose::kYes);
  for (Run& run : runs_) run.PrepareStart(adjoints);
  adjoints.Run();
  for (Run& run : runs_) run.Begin();
  report();

  WorkPool pool(runs_.size());
  ProductBatch images(A, Transpose::kNo);
  while (!runs_.empty() && !Interrupted() && !(Cancelled() && CanSave())) {
    pool.BeginSteps(A, runs_);
    bool measured = false;
    for (Run& run : runs_) run.Step(images);
    images.Run();
    for (Run& run : runs_) measured = run.Judge() || measured;
    if (measured && show_ && !runs_.front().finished() && seconds() >= next_preview_) {
      IfMemoryAllows([&] { show_(runs_.front().instance(), runs_.front().x()); });
      next_preview_ = seconds() + context_.preview_seconds;
    }
    if (measured) report();
    if (!runs_.empty()) CheckpointIfDue(checkpoints);
  }
}

bool Driver::CanSave() const { return std::ranges::all_of(runs_, &Run::has_stepped); }

void Driver::SaveRuns(Archive& archive) {
  for (Run& run : runs_) run.Keep(archive);
}

void Driver::CheckpointIfDue(const Checkpoints& checkpoints) {
  if (!checkpoints.take || seconds() < next_checkpoint_) return;
  if (Cancelled() || Interrupted() || !CanSave()) return;
  const double start = seconds();
  IfMemoryAllows([&] {
    for (Run& run : runs_) run.Snapshot();
    checkpoints.take();
  });
  // Costly ones come less often, within reason: the host may only have waited for its store.
  const double period = context_.checkpoint_seconds;
  next_checkpoint_ =
      seconds() + std::max(period, kSlowestPace * std::min(seconds() - start, period));
}

}  // namespace pursuit
