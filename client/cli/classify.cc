#include <algorithm>
#include <cstdlib>
#include <set>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "client/cli/alignment.h"
#include "client/cli/jobs.h"
#include "client/cli/names.h"
#include "client/cli/pictures.h"
#include "client/cli/problem_flags.h"
#include "client/cli/progress.h"
#include "client/cli/result_report.h"

namespace pursuit::cli {
namespace {

// What the report needs beside the service's answers.
struct Inputs {
  formats::Labels labels;
  // Both are empty where they are not known.
  std::vector<std::string> query_names;
  std::optional<std::int64_t> query_count;
};

Inputs SendInputs(Invocation& run, v1::ClassifyRequest& request) {
  Arguments& flags = run.flags;
  PictureOptions options{
      .size = flags.Sizes("--resize"), .labelled = true, .remedy = "add --resize ROWSxCOLUMNS"};
  if (options.size && options.size->size() != 2) {
    flags.RefuseValue("--resize", "ROWSxCOLUMNS, such as 48x42");
  }
  Inputs inputs;
  const bool from_folders = IsFolder(flags.Text("--train").value_or(""));
  if (!from_folders) {
    flags.Require("--labels", "unless --train is a folder with a subfolder for each label");
    inputs.labels = run.LoadLabels(flags.Text("--labels").value_or(""));
  }
  Pictures train = SendPictures(run, "--train", options);
  if (from_folders) inputs.labels.names = std::move(train.labels);
  for (const std::string& label : inputs.labels.names) {
    if (!IsUtf8(label)) Refuse("the label \"", label, "\" is not UTF-8: save it in that encoding");
    request.add_labels(label);
  }
  if (!from_folders && !inputs.labels.numeric && !train.shape.empty() &&
      train.shape[0] + 1 == request.labels_size()) {
    Refuse("--labels has ", request.labels_size(), " entries for ", train.shape[0],
           " pictures. If \"", request.labels(0), "\" is a header, add --header yes");
  }
  *request.mutable_train() = std::move(train.array);

  // A start is in the query's own pixels.
  if (request.has_start()) options = {.remedy = "with --start, queries must have one size"};
  options.labelled = false;
  Pictures queries = SendPictures(run, "--queries", options);
  *request.mutable_queries() = std::move(queries.array);
  inputs.query_names = std::move(queries.names);
  if (!queries.shape.empty()) {
    const size_t stack_axes = train.shape.empty() ? 3 : train.shape.size();
    inputs.query_count = queries.shape.size() < stack_axes ? 1 : queries.shape[0];
  }
  return inputs;
}

Json JsonOf(const std::string& label, const Inputs& inputs) {
  if (label.empty()) return nullptr;
  if (!inputs.labels.numeric) return label;
  if (std::int64_t whole = 0; absl::SimpleAtoi(label, &whole)) return whole;
  return std::strtod(label.c_str(), nullptr);
}

Json JsonOf(const std::vector<v1::Recognition>& found, const v1::ClassifySummary& summary,
            const Inputs& inputs) {
  Json::List classes, labels, queries;
  std::set<std::string> seen;
  for (const std::string& label : inputs.labels.names) {
    if (seen.insert(label).second) classes.push_back(JsonOf(label, inputs));
  }
  for (const v1::Recognition& one : found) {
    labels.push_back(JsonOf(one.label(), inputs));
    Json& query = queries.emplace_back();
    if (!one.name().empty()) query.Set("name", one.name());
    const v1::IterationStats& stats = one.outcome().stats();
    query.Set("index", one.index())
        .Set("label", labels.back())
        .Set("nearest", JsonOf(one.nearest(), inputs))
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

Table TableOf(const std::vector<v1::Recognition>& found, bool aligned) {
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

Inputs ReadRequest(Invocation& run, v1::ClassifyRequest& request) {
  Arguments& flags = run.flags;
  flags.Require("--train");
  flags.Require("--queries");
  *request.mutable_options() = ReadOptions(run);
  request.set_min_concentration(flags.Real("--min-concentration").value_or(0));
  request.set_align(flags.Switch("--align"));
  if (request.align() && flags.Given("--start")) *request.mutable_start() = ReadStart(flags);
  return SendInputs(run, request);
}

ExitStatus Report(const std::vector<v1::Recognition>& found, const v1::ClassifySummary& summary,
                  const Inputs& inputs, Outputs& outputs, Invocation& run) {
  const std::optional<std::string> cleaned = run.flags.Peek("--cleaned-out");
  if (cleaned && found.front().has_cleaned()) {
    WriteCleaned(found, formats::IsPicture(*cleaned), outputs);
  } else if (cleaned) {
    run.console.Say("--cleaned-out was not written: the job was submitted without --keep-cleaned");
  }
  const bool aligned = std::ranges::any_of(found, &v1::Recognition::has_alignment);
  run.Report(JsonOf(found, summary, inputs), TableOf(found, aligned));
  return outputs.Finish(ExitStatusOf(summary.status()));
}

ExitStatus Classify(Invocation& run) {
  Arguments& flags = run.flags;
  Outputs outputs(run);
  outputs.ClaimArray("--cleaned-out", "cleaned");
  const bool as_picture = formats::IsPicture(flags.Text("--cleaned-out").value_or(""));
  v1::ClassifyRequest request;
  request.set_return_cleaned(flags.Given("--cleaned-out"));
  const Inputs inputs = ReadRequest(run, request);
  if (as_picture && inputs.query_count != 1) {
    flags.RefuseValue("--cleaned-out", "a .npy or .mat file, unless there is just one query");
  }
  const client::Client& service = run.Ready();

  const Interrupt interrupt;
  std::vector<v1::Recognition> found;
  const auto collect = [&](v1::Recognition one) {
    found.push_back(std::move(one));
    const std::int64_t done = std::ssize(found);
    const std::int64_t count = std::max(done, inputs.query_count.value_or(done + 1));
    run.console.Progress(static_cast<double>(done) / static_cast<double>(count),
                         absl::StrCat("classified ", done));
  };
  const v1::ClassifySummary summary =
      Take(service.Classify(request, collect, interrupt.flag(), WaitingObserver(run.console)));
  std::ranges::sort(found, {}, &v1::Recognition::index);
  if (found.empty() || found.front().index() != 0 ||
      found.back().index() != std::ssize(found) - 1 ||
      (!inputs.query_names.empty() && found.size() != inputs.query_names.size())) {
    Check(absl::DataLossError("the server did not answer each query once"));
  }
  for (size_t i = 0; i < inputs.query_names.size(); ++i) found[i].set_name(inputs.query_names[i]);
  return Report(found, summary, inputs, outputs, run);
}

ExitStatus Submit(Invocation& run) {
  run.RequireServer();
  v1::SubmitJobRequest request;
  v1::ClassifyJob& job = *request.mutable_classify();
  job.mutable_request()->set_return_cleaned(run.flags.Switch("--keep-cleaned"));
  const Inputs inputs = ReadRequest(run, *job.mutable_request());
  job.set_numeric_labels(inputs.labels.numeric);
  for (const std::string& name : inputs.query_names) {
    job.add_query_names(IsUtf8(name) ? name : Printable(name));
  }
  return SubmitJob(std::move(request), run);
}

}  // namespace

ExitStatus DeliverClassification(std::vector<v1::Recognition> found,
                                 const v1::ClassifySummary& summary, Outputs& outputs,
                                 Invocation& run) {
  if (found.empty()) Check(absl::DataLossError("the server answered no query"));
  std::ranges::sort(found, {}, &v1::Recognition::index);
  Inputs inputs;
  inputs.labels.names.assign(summary.classes().begin(), summary.classes().end());
  inputs.labels.numeric = summary.numeric_labels();
  return Report(found, summary, inputs, outputs, run);
}

Command ClassifyCommand() {
  return {
      "classify",
      "Label pictures, even if most of their pixels are corrupted.",
      {"pursuit classify --train people --queries unknown --resize 48x42",
       "pursuit classify --train train.npy --labels names.txt --queries q.npy --reweight 4 --json"},
      {{"Pictures",
        {{"--train", "FILE|FOLDER",
          "A folder with a subfolder of pictures for each label, or count x rows x columns.",
          "train"},
         {"--labels", "FILE", "Unless --train is a folder: a number or a name for each picture.",
          "labels"},
         {"--queries", "FILE|FOLDER", "A picture, a stack of them or a folder.", "queries"},
         {"--resize", "ROWSxCOLUMNS",
          "Resize all pictures, except uploads and, with --start, the queries."}}},
       {"Recognition",
        {{"--reweight", "K", "Rounds of reweighting, which discount pixels that fit badly. Try 4.",
          "options.reweight"},
         {"--min-concentration", "C",
          "Give no label to a query whose concentration, from 0 to 1, is below this.",
          "min_concentration"},
         {"--align", "", "Align each query to the classes before deciding."},
         StartFlag(),
         {"--cleaned-out", "FILE", "The file for the queries with their errors removed."},
         BitDepthFlag()}},
       PictureSolverFlags("Prove each query to this gap. Default: stop once its label settles."),
       ReportFlags(),
       TextFlags(),
       ServerFlags()},
      Classify};
}

Command SubmitClassifyCommand() {
  return AsSubmission(
      ClassifyCommand(), {"--cleaned-out", "--bit-depth"},
      {"--keep-cleaned", "", "Keep the cleaned queries, for `pursuit result --cleaned-out`."},
      "pursuit submit classify --server localhost:50051 --train people --queries unknown", Submit);
}

}  // namespace pursuit::cli
