#include "client/cli/result_report.h"

#include <algorithm>
#include <map>

#include "absl/strings/str_format.h"
#include "client/cli/names.h"
#include "client/cli/plot.h"
#include "client/cli/table_flags.h"

namespace pursuit::cli {
namespace {

std::string TraceAsCsv(const v1::Result& result) {
  std::string csv =
      "iteration,objective,primal_residual,dual_residual,gap,lower_bound,violation,products,"
      "seconds\n";
  for (const v1::IterationStats& row : result.trace()) {
    absl::StrAppendFormat(&csv, "%d,%.17g,%.17g,%.17g,%.17g,%.17g,%.17g,%d,%.6g\n", row.iteration(),
                          row.objective(), row.primal_residual(), row.dual_residual(), row.gap(),
                          row.lower_bound(), row.violation(), row.products(), row.seconds());
  }
  return csv;
}

std::string Explain(const v1::Result& result) {
  switch (result.status()) {
    case v1::SOLVE_STATUS_SOLVED:
      return absl::StrFormat("proved optimal to %g", result.tolerance());
    case v1::SOLVE_STATUS_SMALL_CHANGE:
    case v1::SOLVE_STATUS_SMALL_RESIDUE:
      return "the stopping rule was met, which proves nothing beyond the gap";
    case v1::SOLVE_STATUS_ITERATION_LIMIT:
      return "not proved. Raise --max-iterations, or go on with --warm-start";
    case v1::SOLVE_STATUS_TIME_LIMIT:
      return "not proved. Raise --time-limit, or go on with --warm-start";
    case v1::SOLVE_STATUS_INFEASIBLE:
      return "no x meets the constraints. For noisy data use bpdn or lasso";
    default:
      return "not proved. x is the last iterate";
  }
}

std::int64_t CountNonzeros(const v1::Result& result) {
  std::int64_t count = 0;
  for (const v1::Outcome& outcome : result.outcomes()) count += outcome.nonzeros();
  return count;
}

template <typename Object>
void SetStats(const v1::IterationStats& stats, Object& object) {
  object.Set("objective", stats.objective())
      .Set("lower_bound", stats.lower_bound())
      .Set("gap", stats.gap())
      .Set("violation", stats.violation())
      .Set("primal_residual", stats.primal_residual())
      .Set("dual_residual", stats.dual_residual())
      .Set("iterations", stats.iteration())
      .Set("products", stats.products())
      .Set("solve_seconds", stats.seconds());
}

}  // namespace

FlagGroup ResultFlags() {
  return {"Files to write (.npy, .mat, .csv, .cfl, .png, .tif and more, by extension)",
          {{"--out", "FILE", "The signal x or, after --debias, its refit."},
           {"--dual-out", "FILE", "The dual vector y, which proves the answer."},
           {"--field-out", "FILE",
            "With bounds, or a prior other than l1: the dual field, if its proof has one."},
           {"--proved-out", "FILE",
            "The x that the proof is for, which differs from --out after --debias."},
           {"--weights-out", "FILE", "With --reweight: the last weights, which the proof is for."},
           {"--trace", "FILE", "The objective, residuals and gap by iteration, as CSV."},
           {"--plot", "FILE", "A plot of the gap and residuals by iteration, as SVG."},
           BitDepthFlag()}};
}

Outputs ClaimResultFiles(Invocation& run) {
  Outputs outputs(run);
  outputs.ClaimArray("--out", "x");
  outputs.ClaimArray("--dual-out", "y");
  outputs.ClaimArray("--field-out", "field");
  outputs.ClaimArray("--proved-out", "x");
  outputs.ClaimArray("--weights-out", "weights");
  outputs.ClaimBytes("--trace");
  ClaimPlot(run, outputs);
  return outputs;
}

ExitStatus Deliver(const v1::Result& result, Outputs& outputs, Invocation& run) {
  const auto write = [&](const std::string& flag, const v1::Array& array) {
    if (!array.shape().empty()) return outputs.Write(flag, ViewOf(array));
    if (run.flags.Given(flag)) run.console.Say(flag + " was not written: this result has none");
  };
  write("--out", result.has_debiased() ? result.debiased() : result.x());
  write("--dual-out", result.y());
  write("--field-out", result.field());
  write("--proved-out", result.x());
  write("--weights-out", result.weights());
  outputs.WriteBytes("--trace", TraceAsCsv(result));
  if (run.flags.Given("--plot")) outputs.WriteBytes("--plot", PlotTrace(result));
  Table summary = SummaryOf(result);
  if (!run.flags.Given("--out")) summary.push_back({"", "x was not saved: add --out FILE"});
  run.Report(run.flags.Given("--json") ? WithColumnNames(run, JsonOf(result)) : Json(), summary);
  for (const std::string& note : result.notes()) run.console.Say("note: " + note);
  return outputs.Finish(ExitStatusOf(result.status()));
}

ExitStatus ExitStatusOf(v1::SolveStatus status) {
  const bool met = status == v1::SOLVE_STATUS_SOLVED || status == v1::SOLVE_STATUS_SMALL_CHANGE ||
                   status == v1::SOLVE_STATUS_SMALL_RESIDUE;
  return met ? kSuccess : kUnfinished;
}

void AddStats(const v1::IterationStats& stats, Json& object) { SetStats(stats, object); }

Json JsonOf(const v1::Result& result) {
  Json object;
  object.Set("status", Word(result.status(), '_')).Set("algorithm", result.algorithm());
  AddStats(result.stats(), object);
  object.Set("tolerance", result.tolerance())
      .Set("shape", Json::ListOf(result.x().shape()))
      .Set("nonzeros", CountNonzeros(result))
      .Set("debiased", result.has_debiased())
      .Set("reweighted", result.has_weights())
      .Set("notes", Json::ListOf(result.notes()));
  if (result.outcomes_size() == 1) {
    return object.Set("parameter", result.outcomes(0).parameter())
        .Set("intercept", result.outcomes(0).intercept());
  }
  auto fill = [&result, words = std::map<v1::SolveStatus, Json>()](int index,
                                                                   Json::Row& row) mutable {
    const v1::Outcome& outcome = result.outcomes(index);
    const auto [word, is_new] = words.try_emplace(outcome.status());
    if (is_new) word->second = Word(outcome.status(), '_');
    SetStats(outcome.stats(), row.Set("status", word->second));
    row.Set("nonzeros", outcome.nonzeros())
        .Set("parameter", outcome.parameter())
        .Set("intercept", outcome.intercept());
  };
  object.Set("outcomes", Json::Rows{result.outcomes_size(), fill});
  return object;
}

Table SummaryOf(const v1::Result& result) {
  const v1::IterationStats& stats = result.stats();
  Table summary = {{"status", Word(result.status(), '_') + ": " + Explain(result)},
                   {"objective", absl::StrFormat("%.10g", stats.objective())},
                   {"proof", absl::StrFormat("lower bound %.10g, gap %.1e, violation %.1e",
                                             stats.lower_bound(), stats.gap(), stats.violation())},
                   {"x", absl::StrCat(formats::Describe(ViewOf(result.x()).shape), " entries, ",
                                      CountNonzeros(result), " not zero")},
                   {"work", absl::StrCat(stats.iteration(),
                                         stats.iteration() == 1 ? " iteration" : " iterations",
                                         " of ", result.algorithm(), ", ", stats.products(),
                                         " products, ", FormatSeconds(stats.seconds()))}};
  if (result.outcomes_size() == 1 && result.outcomes(0).intercept() != 0)
    summary.insert(summary.end() - 1,
                   {"intercept", absl::StrFormat("%.10g", result.outcomes(0).intercept())});
  if (result.outcomes_size() > 1) {
    const auto met =
        std::count_if(result.outcomes().begin(), result.outcomes().end(),
                      [](const auto& one) { return ExitStatusOf(one.status()) == kSuccess; });
    summary.push_back({"batch", absl::StrCat(met, " of ", result.outcomes_size(),
                                             " problems met the rule. The gap is the worst one")});
  }
  if (result.has_weights()) summary.push_back({"reweighted", "the proof is for the last weights"});
  if (result.has_debiased()) {
    summary.push_back({"debiased", "--out is the refit, and the proof is for --proved-out"});
  }
  return summary;
}

}  // namespace pursuit::cli
