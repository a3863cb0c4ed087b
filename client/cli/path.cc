#include "absl/strings/str_cat.h"
#include "client/cli/jobs.h"
#include "client/cli/loss_flags.h"
#include "client/cli/operator_flags.h"
#include "client/cli/path_report.h"
#include "client/cli/plot.h"
#include "client/cli/problem_flags.h"
#include "client/cli/progress.h"
#include "client/cli/table_flags.h"

namespace pursuit::cli {
namespace {

v1::SolvePathRequest ReadRequest(Invocation& run) {
  Arguments& flags = run.flags;
  flags.Require("--rhs", "to name the response");
  v1::SolvePathRequest request;
  if (const auto count = flags.Integer("--count", 1)) request.set_count(*count);
  if (const auto ratio = flags.Real("--min-ratio")) request.set_min_ratio(*ratio);
  request.set_intercept(flags.Switch("--intercept"));
  request.set_standardize(flags.Switch("--standardize"));
  request.set_folds(flags.Integer("--folds", 2).value_or(0));
  if (request.folds() > 0) request.set_fold_seed(flags.Unsigned("--fold-seed").value_or(0));
  if (flags.Given("--best-out") && request.folds() == 0 && !flags.Given("--fold-ids")) {
    Refuse("--best-out does not apply without --folds or --fold-ids");
  }
  request.set_return_duals(flags.Given("--dual-out"));
  *request.mutable_options() = ReadOptions(run);
  *request.mutable_prior() = ReadPrior(run);
  if (flags.Given("--mu-list")) *request.mutable_mu() = run.SendFile("--mu-list");
  if (const auto ids = flags.Text("--fold-ids"))
    *request.mutable_fold_ids() = SendIntegers(run, *ids);
  *request.mutable_operator_() = ReadOperator(run);
  if (auto loss = ReadLoss(run)) *request.mutable_loss() = *std::move(loss);
  *request.mutable_rhs() = SendRhs(run, request.loss(), *request.mutable_operator_());
  // A path's results are matrices, with a column for each point.
  run.bart_axes.clear();
  return request;
}

ExitStatus Path(Invocation& run) {
  Outputs outputs(run);
  outputs.ClaimArray("--out", "x");
  outputs.ClaimArray("--dual-out", "y");
  outputs.ClaimArray("--best-out", "x");
  ClaimPlot(run, outputs);
  const v1::SolvePathRequest request = ReadRequest(run);
  NameCoefficients(run, outputs, {"--out", "--best-out"});
  const client::Client& service = run.Ready();

  const Interrupt interrupt;
  std::vector<v1::PathPoint> points;
  const v1::PathSummary summary = Take(service.SolvePath(
      request, {.on_point = [&](v1::PathPoint point) { points.push_back(std::move(point)); },
                .on_progress =
                    [&](const v1::PathProgress& at) {
                      const std::string fold =
                          at.fold() > 0 ? absl::StrCat("fold ", at.fold(), "  ") : "";
                      run.console.Progress(at.fraction(), absl::StrCat(fold, "point ", at.index(),
                                                                       "  ", Describe(at.stats())));
                    },
                .stop = interrupt.flag(),
                .on_waiting = WaitingObserver(run.console)}));
  return DeliverPath(points, summary, outputs, run);
}

ExitStatus Submit(Invocation& run) {
  run.RequireServer();
  v1::SubmitJobRequest request;
  *request.mutable_path() = ReadRequest(run);
  request.mutable_path()->set_return_duals(run.flags.Switch("--keep-duals"));
  return SubmitJob(std::move(request), run);
}

}  // namespace

Command PathCommand() {
  return {
      "path",
      "Solve the lasso for many values of MU, and cross-validate.",
      {"pursuit path --matrix X.npy --rhs y.npy --count 100 --min-ratio 0.01 --out path.npy",
       "pursuit path --matrix X.mtx --rhs y.csv --intercept --standardize --folds 10 --best-out "
       "x.csv"},
      {OperatorFlags(),
       ColumnFlags(),
       {"Path (minimises |Ax-b|_2^2 / 2 + MU |x|_1)",
        {{"--rhs", "FILE", "The response b, a single vector.", "rhs"},
         {"--count", "K", "The number of points. The first has x = 0. Default: 100.", "count"},
         {"--min-ratio", "R",
          "The ratio of the last MU to the first. Default: 0.01 if A is wide, else 0.0001.",
          "min_ratio"},
         {"--mu-list", "FILE", "The values of MU themselves, the largest first.", "mu"},
         {"--standardize", "", "Penalise the columns as if each had a mean square of 1.",
          "standardize"},
         {"--folds", "K", "Choose MU by cross-validation on K folds of rows.", "folds"},
         {"--fold-seed", "S", "The seed that shuffles the rows into folds. Default: 0.",
          "fold_seed"},
         {"--fold-ids", "FILE", "A fold number for each row, in place of --folds.", "fold_ids"}}},
       LossFlags(),
       Only(PriorFlags(), {"--shape", "--weights", "--nonneg", "--lower", "--upper", "--groups",
                           "--elastic-net"}),
       BasicOptionFlags(),
       {"Files to write",
        {{"--out", "FILE", "The coefficients, one column for each MU."},
         {"--dual-out", "FILE", "The dual vectors that prove them, one column for each MU."},
         {"--best-out", "FILE", "The coefficients that cross-validation chose."},
         OutNamesFlag(),
         {"--plot", "FILE", "The path and its cross-validation curve, drawn as SVG."}}},
       ReportFlags(),
       TextFlags(),
       ServerFlags()},
      Path};
}

Command SubmitPathCommand() {
  return AsSubmission(
      PathCommand(), {"--out", "--dual-out", "--best-out", "--out-names", "--plot"},
      {"--keep-duals", "", "Keep the dual vectors, for `pursuit result --dual-out`."},
      "pursuit submit path --server localhost:50051 --matrix X.npy --rhs y.npy --folds 10", Submit);
}

}  // namespace pursuit::cli
