#include "core/driver/driver.h"

#include <algorithm>
#include <list>
#include <typeinfo>
#include <vector>

#include "core/kernels/execution.h"

namespace pursuit {
namespace {

// Matrix products gain no more beyond this many columns.
constexpr Index kLargestGroup = 128;
// The entries of one vector for each problem of a group.
constexpr Index kGroupEntries = Index{1} << 21;

// A cancel outranks the rest, so that a checkpoint never reads as finished.
int Severity(SolveStatus status) {
  return status == SolveStatus::kCancelled ? 100 : static_cast<int>(status);
}

void Accumulate(const Outcome& one, Outcome& total) {
  if (Severity(one.status) > Severity(total.status)) total.status = one.status;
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
                   std::span<Answer> answers, const std::function<void()>& checkpoint) {
  const Index size =
      GroupSize(*settings.method, SizesOf(instances.front(), settings.memory_budget));
  // The figures of the problems outside the group. Those still to come have only their counts.
  Outcome others;
  for (Answer& answer : answers) {
    answer.outcome.status = SolveStatus::kCancelled;
    others.stats.iteration += answer.outcome.stats.iteration;
    others.stats.products += answer.outcome.stats.products;
  }
  for (Index first = 0; first < std::ssize(instances); first += size) {
    const Index count = std::min(size, std::ssize(instances) - first);
    const std::span<Answer> group = answers.subspan(first, count);
    const IterationStats before = Summarize(group).stats;
    others.stats.iteration -= before.iteration;
    others.stats.products -= before.products;
    SolveGroup(instances.subspan(first, count), settings, group, others, checkpoint);
    Accumulate(Summarize(group), others);
  }
}

void Driver::SolveGroup(std::span<const Instance> instances, const RunSettings& settings,
                        std::span<Answer> answers, const Outcome& others,
                        const std::function<void()>& checkpoint) {
  const Operator& A = instances.front().A;
  RunSettings each = settings;
  each.in_batch = instances.size() > 1;
  std::list<Run> runs;
  for (Index i = 0; i < std::ssize(instances); ++i) {
    runs.emplace_back(instances[i], each, answers[i]);
  }
  const auto report = [&] {
    Outcome total = Summarize(answers);
    Accumulate(others, total);
    Report(total.stats);
    runs.remove_if([&](Run& run) {
      run.SetSeconds(total.stats.seconds);
      return run.finished();
    });
  };

  if (!Interrupted()) {
    ProductBatch adjoints(A, Transpose::kYes);
    for (Run& run : runs) run.PrepareStart(adjoints);
    adjoints.Run();
    for (Run& run : runs) run.Begin();
    report();
  }
  WorkPool pool(runs.size());
  ProductBatch images(A, Transpose::kNo);
  while (!runs.empty() && !Interrupted()) {
    pool.BeginSteps(A, runs);
    bool measured = false;
    for (Run& run : runs) run.Step(images);
    images.Run();
    for (Run& run : runs) measured = run.Judge() || measured;
    if (!measured) continue;
    if (show_ && !runs.front().finished() && seconds() >= next_preview_) {
      show_(runs.front().instance(), runs.front().x());
      next_preview_ = seconds() + context_.preview_seconds;
    }
    report();
    if (checkpoint && seconds() >= next_checkpoint_ && !runs.empty()) {
      for (Run& run : runs) run.Snapshot();
      checkpoint();
      next_checkpoint_ = seconds() + context_.checkpoint_seconds;
    }
  }
  if (runs.empty()) return;
  for (Run& run : runs) run.Stop(Cancelled() ? SolveStatus::kCancelled : SolveStatus::kTimeLimit);
  report();
}

}  // namespace pursuit
