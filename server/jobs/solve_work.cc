// A solve as a job. Its checkpoint is the core's.

#include <algorithm>

#include "core/solve.h"
#include "server/convert/problem.h"
#include "server/convert/solution.h"
#include "server/jobs/work.h"

namespace pursuit::server {
namespace {

Index CountFinished(const Solution& solution) {
  return std::ssize(solution.outcomes) -
         std::ranges::count(solution.outcomes, SolveStatus::kCancelled, &Outcome::status);
}

absl::StatusOr<Snapshot> ToSnapshot(const Solution& solution) {
  Snapshot snapshot{.status = ToApi(kSolveStatuses, solution.status),
                    .interrupted = solution.status == SolveStatus::kCancelled ||
                                   CountFinished(solution) < std::ssize(solution.outcomes),
                    .can_resume = solution.state.present(),
                    .stats = solution.stats,
                    .tolerance = solution.tolerance,
                    .trace = solution.trace,
                    .state = PackState(solution)};
  PURSUIT_TRY_ASSIGN(snapshot.packed, Pack(solution));
  return snapshot;
}

absl::StatusOr<Solution> Resume(const CheckedSolve& solve, const Host& host) {
  Context context = host.context;
  context.on_checkpoint = [&](const Solution& so_far) {
    host.offer_checkpoint([&] { return ToSnapshot(so_far); });
    // Without a state, rounds of reweighting start over.
    if (so_far.state.present() || solve.options.reweight == 0)
      host.on_advance(CountFinished(so_far));
  };
  if (!host.checkpoint.view.empty()) {
    absl::StatusOr<Solution> solution = Unpack(host.checkpoint);
    if (solution.ok()) {
      const Solution checkpoint = *std::move(solution);
      Context resuming = context;
      resuming.resume = &checkpoint;
      solution = SolvePlanned(solve.problem, solve.options, solve.planned, resuming);
    }
    if (solution.ok() || absl::IsResourceExhausted(solution.status())) return solution;
    host.on_unusable_checkpoint(solution.status());
  }
  return SolvePlanned(solve.problem, solve.options, solve.planned, context);
}

}  // namespace

absl::StatusOr<Work> PlanSolveWork(Decoder& decoder, const v1::SubmitJobRequest& request,
                                   const Config& config) {
  PURSUIT_TRY_ASSIGN(CheckedSolve solve,
                     CheckSolve(decoder, request.problem(), request.options(), config));
  Work work{.memory_bytes = solve.planned.memory_bytes};
  work.label = solve.label;
  work.run = [solve = std::move(solve)](const Host& host) -> absl::StatusOr<Snapshot> {
    PURSUIT_TRY_ASSIGN(const Solution solution, Resume(solve, host));
    host.on_advance(CountFinished(solution));
    return ToSnapshot(solution);
  };
  return work;
}

}  // namespace pursuit::server
