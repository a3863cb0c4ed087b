#include <algorithm>

#include "client/cli/alignment.h"
#include "client/cli/classify_report.h"
#include "client/cli/jobs.h"
#include "client/cli/pictures.h"
#include "client/cli/problem_flags.h"
#include "client/cli/progress.h"

namespace pursuit::cli {
namespace {

// What is known here about the pictures that were sent.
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

  // --start is given in the query's own pixels, so the queries are then not resized.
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
  return DeliverClassification(std::move(found), summary, inputs.labels, outputs, run);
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

Command ClassifyCommand() {
  return {
      "classify",
      "Label pictures, even if most of their pixels are corrupted.",
      {"pursuit classify --train people --queries unknown --resize 48x42",
       "pursuit classify --train train.npy --labels names.txt --queries q.npy --reweight 4 --json"},
      {{"Pictures",
        {{"--train", "FILE|FOLDER",
          "The training pictures: a folder with a subfolder for each label, or an array of count x "
          "rows x columns.",
          "train"},
         {"--labels", "FILE", "Unless --train is a folder: a number or a name for each picture.",
          "labels"},
         {"--queries", "FILE|FOLDER", "The pictures to label: one picture, a stack or a folder.",
          "queries"},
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
