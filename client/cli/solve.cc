#include <algorithm>

#include "client/cli/axes.h"
#include "client/cli/loss_flags.h"
#include "client/cli/operator_flags.h"
#include "client/cli/problem_flags.h"
#include "client/cli/progress.h"
#include "client/cli/result_report.h"
#include "client/cli/table_flags.h"

namespace pursuit::cli {
namespace {

// Where the progress bar ends. The service names the tolerance only with the result.
double ExpectedTolerance(const v1::SolveRequest& request) {
  if (request.options().has_tolerance()) return request.options().tolerance();
  const auto is_redundant = [](const auto& term) {
    return term.kind() == v1::PRIOR_KIND_TV || term.kind() == v1::PRIOR_KIND_TV_ANISO ||
           term.kind() == v1::PRIOR_KIND_FRAME_ANALYSIS ||
           term.kind() == v1::PRIOR_KIND_FRAME_SYNTHESIS;
  };
  const v1::Prior& prior = request.problem().prior();
  return is_redundant(prior) || std::ranges::any_of(prior.plus(), is_redundant) ? 1e-3 : 1e-6;
}

bool IsPlainL1(const v1::Prior& prior) {
  return prior.kind() == v1::PRIOR_KIND_L1 && prior.plus().empty() && !prior.has_lower() &&
         !prior.has_upper();
}

ExitStatus Solve(Invocation& run) {
  Outputs outputs = ClaimResultFiles(run);
  v1::SolveRequest request;
  request.set_name(run.flags.Unicode("--name").value_or(""));
  *request.mutable_problem() = ReadProblem(run);
  *request.mutable_options() = ReadOptions(run);
  if (run.flags.Given("--weights-out") && request.options().reweight() == 0) {
    Refuse("--weights-out does not apply without --reweight");
  }
  if (run.flags.Given("--field-out") && IsPlainL1(request.problem().prior())) {
    Refuse("--field-out does not apply to the l1 prior, whose proof needs only --dual-out");
  }
  NameCoefficients(run, outputs, {"--out", "--proved-out"});
  const client::Client& service = run.Ready();

  const Interrupt interrupt;
  client::Observer observer = ProgressObserver(run.console, ExpectedTolerance(request));
  observer.stop = interrupt.flag();
  return Deliver(WithPagesFirst(run, Take(service.Solve(request, observer))), outputs, run);
}

}  // namespace

Command SolveCommand() {
  return {
      "solve",
      "Recover x, and prove it optimal. Ctrl-C keeps the last iterate.",
      {"pursuit solve --matrix A.npy --rhs b.npy --model lasso --mu-ratio 0.1 --out x.npy",
       "pursuit solve --matrix data.mat:A --rhs data.mat:b --model bpdn --sigma 0.01 --out x.mat",
       "pursuit solve --operator wht --n 1024 --seed 7 --rhs b.csv --model bp --out x.csv --json"},
      {OperatorFlags(),
       ColumnFlags(),
       ModelFlags(),
       LossFlags(),
       PriorFlags(),
       OptionFlags(),
       ResultFlags(),
       {ResultFlags().title, {OutNamesFlag()}},
       ReportFlags(),
       TextFlags(),
       ServerFlags(),
       {"Server", {{"--name", "TEXT", "A label for the server's log and lists.", "name"}}}},
      Solve};
}

}  // namespace pursuit::cli
