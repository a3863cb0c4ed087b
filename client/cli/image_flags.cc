#include "client/cli/image_flags.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <numeric>
#include <optional>

#include "absl/strings/numbers.h"
#include "client/cli/names.h"

namespace pursuit::cli {
namespace {

constexpr double kWidestKernel = 2001;

// A square kernel from a function of the offsets from its centre.
struct NamedKernel {
  const char* name;
  // What the number after the colon is, and the side of the kernel that it gives.
  const char* parameter;
  double (*side)(double size);
  double (*value)(double size, double down, double across);
};

// The share of a pixel that a disk covers, from 16×16 points.
double DiskCover(double radius, double down, double across) {
  const double beyond = std::hypot(down, across) - radius;
  if (std::abs(beyond) > 1) return beyond < 0 ? 1 : 0;
  int inside = 0;
  for (int i = -15; i < 16; i += 2) {
    for (int j = -15; j < 16; j += 2) {
      inside += std::hypot(down + i / 32.0, across + j / 32.0) <= std::max(radius, 0.5);
    }
  }
  return inside / 256.0;
}

constexpr NamedKernel kKernels[] = {
    {"gaussian", "the standard deviation", [](double size) { return 2 * std::ceil(4 * size) + 1; },
     [](double size, double down, double across) {
       return std::exp(-std::pow(std::hypot(down, across) / size, 2) / 2);
     }},
    {"box", "the side, a whole number", [](double size) { return size; },
     [](double, double, double) { return 1.0; }},
    {"disk", "the radius", [](double size) { return 2 * std::ceil(size - 0.5) + 1; }, DiskCover},
};

// Nothing if the text is not of the form NAME:SIZE, or if a file has that NAME.
std::optional<formats::Tensor> MakeNamedKernel(const std::string& text) {
  const std::string name = text.substr(0, text.find(':'));
  const auto* kernel =
      std::ranges::find_if(kKernels, [&](const NamedKernel& one) { return name == one.name; });
  std::error_code ignored;
  if (kernel == std::end(kKernels) || std::filesystem::is_regular_file(name, ignored)) {
    return std::nullopt;
  }
  double size = 0;
  const bool parsed = name != text && absl::SimpleAtod(text.substr(name.size() + 1), &size);
  const double side = kernel->side(size);
  if (!parsed || !(size > 0 && side <= kWidestKernel) || side != std::floor(side)) {
    Refuse("--kernel ", text, ": give ", name, ":SIZE, where SIZE is ", kernel->parameter,
           ", in pixels and above 0, for a kernel at most ", kWidestKernel, " wide");
  }
  const auto length = static_cast<int>(side);
  const int centre = length / 2;
  formats::Tensor tensor{.shape = {length, length}};
  for (int r = 0; r < length; ++r) {
    for (int c = 0; c < length; ++c) {
      tensor.values.push_back(kernel->value(size, r - centre, c - centre));
    }
  }
  const double sum = std::accumulate(tensor.values.begin(), tensor.values.end(), 0.0);
  for (double& value : tensor.values) value /= sum;
  return tensor;
}

v1::Array SendKernel(Invocation& run) {
  run.flags.Require("--kernel", "with --operator blur: a file, or a name such as gaussian:1.5");
  const std::string source = *run.flags.Text("--kernel");
  if (UploadName(source)) return run.SendFile("--kernel");
  if (const auto named = MakeNamedKernel(source)) return run.Send(*named, source);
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
  *blur.mutable_kernel() = SendKernel(run);
  if (const auto boundary = run.flags.Choice("--boundary", Choices<v1::Boundary>())) {
    blur.set_boundary(*boundary);
  }
  if (const auto shape = run.flags.Sizes("--shape")) {
    blur.mutable_shape()->Assign(shape->begin(), shape->end());
  }
}

void ReadMask(Invocation& run, v1::Operator& op) {
  run.flags.Require("--mask", "with --operator mask: it marks the pixels that were seen");
  *op.mutable_mask()->mutable_mask() = run.SendFile("--mask");
}

void ReadFourier(Invocation& run, v1::Operator& op) {
  run.flags.Require("--mask", "with --operator fourier: it marks the measured frequencies");
  *op.mutable_fourier()->mutable_mask() = run.SendFile("--mask");
}

Content ContentOfMeasurements(const v1::Operator& op) {
  return op.has_mask() || op.has_fourier() ? Content::kWithHoles : Content::kValues;
}

}  // namespace pursuit::cli
