#include "client/cli/demo_mri.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <numbers>

#include "absl/strings/str_format.h"
#include "client/cli/progress.h"
#include "client/cli/result_report.h"

namespace pursuit::cli {
namespace {

constexpr int kSide = 256;
constexpr int kLines = 22;

struct Ellipse {
  double level, width, height, x, y, degrees;
};

// Shepp and Logan's head, with the higher contrast that Toft gave it.
constexpr Ellipse kHead[] = {
    {1, 0.69, 0.92, 0, 0, 0},          {-0.8, 0.6624, 0.874, 0, -0.0184, 0},
    {-0.2, 0.11, 0.31, 0.22, 0, -18},  {-0.2, 0.16, 0.41, -0.22, 0, 18},
    {0.1, 0.21, 0.25, 0, 0.35, 0},     {0.1, 0.046, 0.046, 0, 0.1, 0},
    {0.1, 0.046, 0.046, 0, -0.1, 0},   {0.1, 0.046, 0.023, -0.08, -0.605, 0},
    {0.1, 0.023, 0.023, 0, -0.606, 0}, {0.1, 0.023, 0.046, 0.06, -0.605, 0},
};

std::vector<double> Phantom() {
  std::vector<double> image(kSide * kSide);
  for (const Ellipse& ellipse : kHead) {
    const double c = std::cos(ellipse.degrees * std::numbers::pi / 180);
    const double s = std::sin(ellipse.degrees * std::numbers::pi / 180);
    for (int row = 0; row < kSide; ++row) {
      for (int column = 0; column < kSide; ++column) {
        const double x = 2.0 * column / (kSide - 1) - 1 - ellipse.x;
        const double y = 1 - 2.0 * row / (kSide - 1) - ellipse.y;
        if (std::hypot((c * x + s * y) / ellipse.width, (c * y - s * x) / ellipse.height) <= 1) {
          image[row * kSide + column] += ellipse.level;
        }
      }
    }
  }
  return image;
}

std::vector<double> RadialLines() {
  constexpr int kCentre = kSide / 2;
  std::vector<double> mask(kSide * kSide);
  for (int line = 0; line < kLines; ++line) {
    const double c = std::cos(line * std::numbers::pi / kLines);
    const double s = std::sin(line * std::numbers::pi / kLines);
    const double longer = std::max(std::abs(c), std::abs(s));
    for (int t = 1 - kCentre; t < kCentre; ++t) {
      mask[(kCentre + std::lround(t * s / longer)) * kSide + kCentre +
           std::lround(t * c / longer)] = 1;
    }
  }
  return mask;
}

// Writes the magnitude of a complex image, with white for 1, and returns its relative error.
double Show(const v1::Array& image, const std::vector<double>& truth, const std::string& path) {
  const std::span<const double> pairs = client::Doubles(image);
  std::vector<double> pixels(truth.size());
  double error = 0, size = 0;
  for (size_t i = 0; i < truth.size(); ++i) {
    pixels[i] = std::round(255 * std::min(1.0, std::hypot(pairs[2 * i], pairs[2 * i + 1])));
    error += std::pow(std::hypot(pairs[2 * i] - truth[i], pairs[2 * i + 1]), 2);
    size += truth[i] * truth[i];
  }
  Check(formats::Write(path, {{kSide, kSide}, false, pixels}, {.bit_depth = 8}));
  return std::sqrt(error / size);
}

}  // namespace

ExitStatus MriDemo(Invocation& run) {
  const std::filesystem::path folder = run.flags.Text("--out-dir").value_or("");
  const std::string before = folder / "mri-before.png", after = folder / "mri-after.png";
  for (const std::string& path : {before, after}) Check(formats::CheckWritable(path));
  const client::Client& service = run.Ready();
  const std::vector<double> phantom = Phantom(), mask = RadialLines();
  run.console.Log(absl::StrFormat(
      "Recovering a %dx%d phantom from %d radial lines, %.1f%% of its spectrum.", kSide, kSide,
      kLines, 100.0 * static_cast<double>(std::ranges::count(mask, 1)) / (kSide * kSide)));

  v1::ApplyRequest product;
  *product.mutable_operator_()->mutable_fourier()->mutable_mask() =
      client::Inline(client::View(mask, {kSide, kSide}));
  *product.mutable_input() = client::Inline(client::View(phantom, {kSide, kSide}));
  *product.mutable_input() = Take(service.Apply(product));
  product.set_adjoint(true);
  const double error_before = Show(Take(service.Apply(product)), phantom, before);

  v1::SolveRequest request;
  request.set_name("demo mri");
  v1::Problem& problem = *request.mutable_problem();
  *problem.mutable_operator_() = product.operator_();
  *problem.mutable_rhs() = product.input();
  problem.mutable_prior()->set_kind(v1::PRIOR_KIND_TV);
  problem.mutable_model()->set_kind(v1::MODEL_KIND_BP);
  const v1::Result result = Take(service.Solve(request, ProgressObserver(run.console, 1e-3)));
  const double error = Show(result.x(), phantom, after);

  Table summary = SummaryOf(result);
  summary.push_back({"before", absl::StrFormat("%s, with zeros for what is missing: error %.1e",
                                               before, error_before)});
  summary.push_back(
      {"after", absl::StrFormat("%s, of least total variation: error %.1e", after, error)});
  run.Report(JsonOf(result).Set("error", error).Set("error_before", error_before), summary);
  return ExitStatusOf(result.status());
}

}  // namespace pursuit::cli
