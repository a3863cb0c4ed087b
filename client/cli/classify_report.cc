#include "client/cli/classify_report.h"

#include <algorithm>
#include <cstdlib>
#include <set>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "client/cli/alignment.h"
#include "client/cli/names.h"
#include "client/cli/result_report.h"

namespace pursuit::cli {
namespace {

// A label that was given as a number is reported as one.
Json JsonOf(const std::string& label, const formats::Labels& known) {
  if (label.empty()) return nullptr;
  if (!known.numeric) return label;
  if (std::int64_t whole = 0; absl::SimpleAtoi(label, &whole)) return whole;
  return std::strtod(label.c_str(), nullptr);
}

Json JsonOf(const std::vector<v1::Recognition>& found, const v1::ClassifySummary& summary,
            const formats::Labels& known) {
  Json::List classes, labels, queries;
  std::set<std::string> seen;
  for (const std::string& label : known.names) {
    if (seen.insert(label).second) classes.push_back(JsonOf(label, known));
  }
  for (const v1::Recognition& one : found) {
    labels.push_back(JsonOf(one.label(), known));
    Json& query = queries.emplace_back();
    if (!one.name().empty()) query.Set("name", one.name());
    const v1::IterationStats& stats = one.outcome().stats();
    query.Set("index", one.index())
        .Set("label", labels.back())
        .Set("nearest", JsonOf(one.nearest(), known))
        .Set("concentration", one.concentration())
        .Set("residuals", Json::ListOf(client::Doubles(one.residuals())))
        .Set("status", Word(one.outcome().status(), '_'))
        .Set("iterations", stats.iteration())
        .Set("objective", stats.objective())
        .Set("gap", stats.gap())
        .Set("violation", stats.violation());
    if (one.has_alignment()) query.Set("alignment", cli::JsonOf(one.alignment()));
  }
  return Json()
      .Set("labels", std::move(labels))
      .Set("classes", std::move(classes))
      .Set("queries", std::move(queries))
      .Set("status", Word(summary.status(), '_'))
      .Set("algorithm", summary.algorithm())
      .Set("model", Word(summary.model()))
      .Set("tolerance", summary.tolerance())
      .Set("solve_seconds", summary.seconds());
}

Table TableOf(const std::vector<v1::Recognition>& found) {
  const bool aligned = std::ranges::any_of(found, &v1::Recognition::has_alignment);
  Table table = {{"query", "label", "concentration", "status", "gap"}};
  if (aligned) table[0].emplace_back("x,y,scale,degrees");
  for (const v1::Recognition& one : found) {
    table.push_back({one.name().empty() ? absl::StrCat(one.index()) : one.name(),
                     one.has_label()     ? one.label()
                     : one.has_nearest() ? absl::StrCat("(rejected, nearest ", one.nearest(), ")")
                                         : "(none)",
                     absl::StrFormat("%.2f", one.concentration()),
                     Word(one.outcome().status(), '_'),
                     absl::StrFormat("%.2g", one.outcome().stats().gap())});
    if (!one.has_alignment()) continue;
    table.back().push_back(Describe(one.alignment().placement()) +
                           (one.alignment().converged() ? "" : " (not converged)"));
  }
  return table;
}

void WriteCleaned(const std::vector<v1::Recognition>& found, bool as_picture, Outputs& outputs) {
  formats::Tensor stack{.shape = ViewOf(found.front().cleaned()).shape};
  if (!as_picture || found.size() > 1) stack.shape.insert(stack.shape.begin(), std::ssize(found));
  for (const v1::Recognition& one : found) {
    const std::span<const double> pixels = client::Doubles(one.cleaned());
    stack.values.insert(stack.values.end(), pixels.begin(), pixels.end());
  }
  outputs.Write("--cleaned-out", stack.view());
}

}  // namespace

ExitStatus DeliverClassification(std::vector<v1::Recognition> found,
                                 const v1::ClassifySummary& summary, const formats::Labels& known,
                                 Outputs& outputs, Invocation& run) {
  if (found.empty()) Check(absl::DataLossError("the server answered no query"));
  std::ranges::sort(found, {}, &v1::Recognition::index);
  const std::optional<std::string> cleaned = run.flags.Peek("--cleaned-out");
  if (cleaned && found.front().has_cleaned()) {
    WriteCleaned(found, formats::IsPicture(*cleaned), outputs);
  } else if (cleaned) {
    run.console.Say("--cleaned-out was not written: the job was submitted without --keep-cleaned");
  }
  run.Report(JsonOf(found, summary, known), TableOf(found));
  return outputs.Finish(ExitStatusOf(summary.status()));
}

}  // namespace pursuit::cli
