#ifndef PURSUIT_CORE_DRIVER_DRIVER_H_
#define PURSUIT_CORE_DRIVER_DRIVER_H_

#include <chrono>
#include <functional>
#include <list>
#include <span>
#include <utility>

#include "core/api/context.h"
#include "core/driver/run.h"
#include "core/driver/trace.h"

namespace pursuit {

// How a solve is saved and resumed. All of it is optional.
struct Checkpoints {
  // Is called now and then, with the answers up to date.
  std::function<void()> take;
  // Is called once, before a cancel ends the runs, unless it cut a step short.
  std::function<void()> on_cancel;
  // Holds the runs of the answers that are kRunning.
  Archive* runs = nullptr;
};

// The status of work that ends because Interrupted() is true.
SolveStatus InterruptedStatus();

// The status of work with two parts. A cancel outranks the rest, so that a checkpoint never reads
// as finished.
SolveStatus Worse(SolveStatus a, SolveStatus b);

// Whether a solve ended by its stopping rule.
inline bool MetRule(SolveStatus status) { return status <= SolveStatus::kSmallResidue; }

// Runs methods for the length of one call: the clock, progress, the trace and checkpoints. The
// threads, the cancel and the time limit come from the caller's ExecutionScope.
class Driver {
 public:
  // Starts the clock. `context` must outlive the driver.
  explicit Driver(const Context& context);

  // Solves instances that share an operator, each from its answer and into it.
  void Solve(std::span<const Instance> instances, const RunSettings& settings,
             std::span<Answer> answers, const Checkpoints& checkpoints = {});

  // For the callbacks of Checkpoints: saves the runs that are under way.
  void SaveRuns(Archive& archive);

  // Has `show` called with a running problem's x, as often as the context wants previews.
  using Show = std::function<void(const Instance&, View x)>;
  void SetPreview(Show show) { show_ = std::move(show); }

  // The worst status, gap and violation, the sums of the other figures, and the time so far.
  Outcome Summarize(std::span<const Answer> answers) const;

  // Adds to the trace, and reports progress.
  void Report(const IterationStats& stats);
  const std::vector<IterationStats>& trace() const { return trace_.records(); }

  double seconds() const;

  // How many problems of a batch are solved side by side.
  static Index GroupSize(const MethodEntry& method, const InstanceSizes& sizes);

 private:
  // Solves these side by side. `others` has the figures of the rest of the batch, for reports.
  void SolveGroup(std::span<const Instance> instances, const RunSettings& settings,
                  std::span<Answer> answers, const Outcome& others, const Checkpoints& checkpoints);
  // Restores the run from `archive` if the answer was running, and adds none if it had finished and
  // still holds.
  void AddRun(const Instance& instance, const RunSettings& settings, Answer& answer,
              Archive* archive);
  // Until all runs have ended, or are to be stopped.
  void Advance(const Operator& A, absl::FunctionRef<void()> report, const Checkpoints& checkpoints);
  bool CanSave() const;
  void CheckpointIfDue(const Checkpoints& checkpoints);

  const Context& context_;
  std::chrono::steady_clock::time_point start_;
  double earlier_seconds_ = 0;
  double next_checkpoint_;
  Show show_;
  double next_preview_ = 0;
  Trace trace_;
  std::list<Run> runs_;  // Of the present group.
  bool stopping_ = false;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_DRIVER_DRIVER_H_
