#include "client/cli/axes.h"
#include "client/cli/operator_flags.h"
#include "client/cli/outputs.h"
#include "client/cli/table_flags.h"

namespace pursuit::cli {
namespace {

ExitStatus Apply(Invocation& run) {
  run.flags.Require("--in");
  run.flags.Require("--out");
  v1::ApplyRequest request;
  request.set_adjoint(run.flags.Switch("--adjoint"));
  if (run.flags.Given("--seed") && !request.adjoint()) {
    run.flags.Require("--m", "with --seed: it is the number of measurements");
  }
  Outputs outputs(run);
  outputs.ClaimArray("--out", request.adjoint() ? "x" : "b");
  *request.mutable_operator_() = ReadOperator(run);
  *request.mutable_input() =
      SendOperand(run, "--in", request.adjoint() ? Operand::kMeasurements : Operand::kSignal,
                  *request.mutable_operator_());
  const v1::Array product = WithPagesFirst(run, Take(run.Ready().Apply(request)));
  outputs.Write("--out", ViewOf(product));
  run.Report(Json().Set("shape", Json::ListOf(product.shape())), {});
  return outputs.Finish(kSuccess);
}

}  // namespace

Command ApplyCommand() {
  return {
      "apply",
      "Compute Ax or A*y, for example to simulate measurements.",
      {"pursuit apply --operator wht --n 1024 --seed 7 --m 300 --in x.npy --out b.npy",
       "pursuit apply --matrix A.npy --adjoint --in b.npy --out z.npy"},
      {OperatorFlags(),
       ColumnFlags(),
       {"Product",
        {{"--in", "FILE", "A vector, or a matrix whose columns are taken one by one.", "input"},
         {"--shape", "RxC", "With blur, nufft, radon or coils: x's shape, of up to four axes.",
          "operator.blur.shape operator.fourier.shape operator.nufft.shape operator.radon.shape"},
         {"--adjoint", "", "Apply A* instead of A."},
         {"--out", "FILE", "The file for the product. The extension names the format."},
         BitDepthFlag()}},
       ReportFlags(),
       TextFlags(),
       ServerFlags()},
      Apply};
}

}  // namespace pursuit::cli
