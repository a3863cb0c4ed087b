#include "absl/strings/str_format.h"
#include "client/cli/alignment.h"
#include "client/cli/outputs.h"
#include "client/cli/pictures.h"
#include "client/cli/problem_flags.h"

namespace pursuit::cli {
namespace {

ExitStatus Align(Invocation& run) {
  run.flags.Require("--gallery");
  run.flags.Require("--image");
  Outputs outputs(run);
  outputs.ClaimArray("--out", "aligned");
  v1::AlignRequest request;
  if (run.flags.Given("--start")) *request.mutable_start() = ReadStart(run.flags);
  *request.mutable_options() = ReadOptions(run);
  const PictureOptions options{.remedy = "a gallery's pictures must have one size"};
  *request.mutable_gallery() = SendPictures(run, "--gallery", options).array;
  *request.mutable_image() = SendPictures(run, "--image", options).array;

  const v1::AlignResult result = Take(run.Ready().Align(request));
  const v1::Alignment& alignment = result.alignment();
  outputs.Write("--out", ViewOf(result.aligned()));
  run.Report(
      JsonOf(alignment).Set("algorithm", result.algorithm()).Set("solve_seconds", result.seconds()),
      {{"converged", alignment.converged() ? "yes" : "no: " + alignment.failure()},
       {"x,y,scale,degrees", Describe(alignment.placement())},
       {"misfit", absl::StrFormat("%.3g", alignment.misfit())},
       {"work", absl::StrCat(alignment.steps(), " steps with ", result.algorithm(), " in ",
                             FormatSeconds(result.seconds()))}});
  return outputs.Finish(alignment.converged() ? kSuccess : kUnfinished);
}

}  // namespace

Command AlignCommand() {
  return {"align",
          "Locate a known object in a picture, even if it is partly occluded.",
          {"pursuit align --gallery people/ada --image photo.png --start 14,16,1,0 --out ada.png",
           "pursuit align --gallery stack.npy --image scene.tif --json"},
          {{"Pictures",
            {{"--gallery", "FILE|FOLDER",
              "Aligned pictures of one object: a folder, or count x rows x columns.", "gallery"},
             {"--image", "FILE", "The picture to search, of any size.", "image"},
             StartFlag(),
             {"--out", "FILE", "The file for the image, aligned and cropped like the gallery."},
             BitDepthFlag()}},
           PictureSolverFlags("The relative tolerance of each linearised problem. Default: 0.01."),
           ReportFlags(),
           TextFlags(),
           ServerFlags()},
          Align};
}

}  // namespace pursuit::cli
