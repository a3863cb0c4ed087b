#include "client/cli/image_flags.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "client/cli/named_kernel.h"
#include "client/cli/names.h"

namespace pursuit::cli {
namespace {

v1::Array SendKernel(Invocation& run, int image_axes) {
  run.flags.Require("--kernel", "with --operator blur: a file, or a name such as gaussian:1.5");
  const std::string source = *run.flags.Text("--kernel");
  if (UploadName(source)) return run.SendFile("--kernel");
  if (const auto named = MakeNamedKernel(source, std::max(2, image_axes)))
    return run.Send(*named, source);
  const formats::Tensor kernel = run.Load(source);
  const double sum = std::accumulate(kernel.values.begin(), kernel.values.end(), 0.0);
  if (kernel.bit_depth > 0 && std::abs(sum - 1) > 0.01) {
    run.console.Say(
        absl::StrCat(source, ": the kernel sums to ", sum,
                     " and is used as it is, so the blur changes brightness by that factor"));
  }
  return run.Send(kernel, source);
}

}  // namespace

void ReadBlur(Invocation& run, v1::Operator& op) {
  v1::BlurOperator& blur = *op.mutable_blur();
  if (const auto shape = run.flags.Sizes("--shape")) {
    blur.mutable_shape()->Assign(shape->begin(), shape->end());
  }
  *blur.mutable_kernel() = SendKernel(run, blur.shape_size());
  if (const auto boundary = run.flags.Choice("--boundary", Choices<v1::Boundary>())) {
    blur.set_boundary(*boundary);
  }
}

void ReadMask(Invocation& run, v1::Operator& op) {
  run.flags.Require("--mask", "with --operator mask: it marks the pixels that were seen");
  *op.mutable_mask()->mutable_mask() = run.SendFile("--mask");
}

void ReadFourier(Invocation& run, v1::Operator& op) {
  if (run.flags.Given("--coils")) return;  // SendScan reads that.
  run.flags.Require("--mask", "with --operator fourier: it marks the measured frequencies");
  *op.mutable_fourier()->mutable_mask() = run.SendFile("--mask");
}

Content ContentOfMeasurements(const v1::Operator& op) {
  return op.has_mask() || op.has_fourier() ? Content::kWithHoles : Content::kValues;
}

}  // namespace pursuit::cli
