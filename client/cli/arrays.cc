// The commands on stored arrays.

#include "client/cli/outputs.h"

namespace pursuit::cli {
namespace {

ExitStatus Upload(Invocation& run) {
  run.flags.Require("FILE");
  run.RequireServer();
  const std::string source = *run.flags.Text("FILE");
  const std::optional<formats::MappedMatrix> mapped = run.Map(source);
  const formats::Tensor tensor =
      mapped ? formats::Tensor{.shape = mapped->shape} : run.Load(source, Content::kMatrix);
  if (tensor.pages) {
    run.console.Say(source + ": its pages are stored as the first axis. To solve them as a " +
                    "batch, name the file and not the upload");
  }
  if (tensor.bart_sides.size() > tensor.shape.size()) {
    run.console.Say(absl::StrCat(source, ": stored as ", formats::Describe(tensor.shape),
                                 ". For a mask that needs its sides of 1, name the file itself"));
  }
  const auto upload = [&](const client::ArrayView& array) {
    return Take(run.Ready().Upload(array, run.TransferProgress(source))).name();
  };
  Json object;
  object.Set("shape", Json::ListOf(tensor.shape));
  if (!tensor.sparse) {
    const std::string name = upload(mapped ? ViewOf(*mapped) : ViewOf(tensor));
    run.Report(object.Set("name", name), {{name}});
    return kSuccess;
  }
  const Table parts = {{"row_starts", upload(client::View(tensor.sparse->row_starts))},
                       {"column_indices", upload(client::View(tensor.sparse->column_indices))},
                       {"values", upload(ViewOf(tensor))}};
  for (const auto& part : parts) object.Set(part[0], part[1]);
  run.Report(object, parts);
  return kSuccess;
}

ExitStatus Download(Invocation& run) {
  run.flags.Require("NAME");
  run.flags.Require("--out");
  run.RequireServer();
  const std::string name = *run.flags.Unicode("NAME");
  Outputs outputs(run);
  outputs.ClaimArray("--out", "A");
  const v1::Array array = Take(run.Ready().Download(UploadName(name).value_or(name)));
  formats::TensorView view = ViewOf(array);
  std::vector<double> converted;
  if (array.type() == v1::ELEMENT_TYPE_INT64) {
    converted.assign(client::Integers(array).begin(), client::Integers(array).end());
    view.values = converted;
  }
  outputs.Write("--out", view);
  run.Report(Json().Set("shape", Json::ListOf(view.shape)), {});
  return outputs.Finish(kSuccess);
}

}  // namespace

Command UploadCommand() {
  return {"upload",
          "Store an array on a server, and print its NAME for upload:NAME.",
          {"pursuit upload A.npy --server localhost:50051"},
          {{"Array", {{"FILE", "FILE", "The array. An interrupted upload resumes."}}},
           ReportFlags(),
           TextFlags(),
           ServerFlags()},
          Upload};
}

Command DownloadCommand() {
  return {"download",
          "Fetch a stored array.",
          {"pursuit download NAME --server localhost:50051 --out copy.npy"},
          {{"Array",
            {{"NAME", "NAME", "What `pursuit upload` printed."},
             {"--out", "FILE", "The file to write. The extension names the format."},
             BitDepthFlag()}},
           ReportFlags(),
           ServerFlags()},
          Download};
}

}  // namespace pursuit::cli
