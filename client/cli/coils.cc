#include "client/cli/outputs.h"
#include "client/cli/scanner_flags.h"

namespace pursuit::cli {
namespace {

ExitStatus Coils(Invocation& run) {
  run.flags.Require("--out");
  Outputs outputs(run);
  outputs.ClaimArray("--out", "coils");
  const v1::CoilMaps maps = EstimateCoils(run, "--in");
  run.Ready();
  outputs.Write("--out", ViewOf(maps.coils()));
  run.Report(Json()
                 .Set("shape", Json::ListOf(maps.coils().shape()))
                 .Set("calibration", Json::ListOf(maps.calibration())),
             {});
  return outputs.Finish(kSuccess);
}

}  // namespace

Command CoilsCommand() {
  return {
      "coils",
      "Estimate MRI coil sensitivities from k-space, by ESPIRiT.",
      {"pursuit coils --in kspace.cfl --out maps.cfl",
       "pursuit coils --in spokes.npy --points points.npy --shape 256x256 --out maps.npy"},
      {{"Scan",
        {{"--in", "FILE", "The k-space, with the coils first or in BART's layout.", "kspace"},
         {"--mask", "FILE", "The sampling mask. Default: the nonzeros of the k-space.", "mask"},
         {"--points", "FILE", "The k-space trajectory of a non-Cartesian scan.", "points"},
         {"--shape", "RxC", "With --points: the image's shape.", "shape"},
         {"--frames", "", "For a Cartesian scan: the axis after the coils is time."},
         {"--calibration", "W",
          "The largest width of the calibration region, in samples. Default: 24.", "calibration"},
         {"--out", "FILE", "The file for the maps. The extension names the format."},
         BitDepthFlag()}},
       ReportFlags(),
       TextFlags(),
       ServerFlags()},
      Coils};
}

}  // namespace pursuit::cli
