#include "client/cli/demo_phantom.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <filesystem>
#include <numbers>
#include <numeric>
#include <random>

#include "absl/strings/str_format.h"
#include "client/cli/progress.h"
#include "client/cli/result_report.h"

namespace pursuit::cli {
namespace {

constexpr int kSide = 256;
constexpr int kPixels = kSide * kSide;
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
  std::vector<double> image(kPixels);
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
  std::vector<double> mask(kPixels);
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

// Around the head, each with a phase of its own. Their squared magnitudes add up to 1.
std::vector<std::complex<double>> CoilMaps(int coils) {
  std::vector<std::complex<double>> maps(coils * kPixels);
  for (int i = 0; i < kPixels; ++i) {
    const auto [row, column] = std::div(i, kSide);
    const std::complex<double> place(2.0 * column / kSide - 1, 2.0 * row / kSide - 1);
    double sum = 0;
    for (int c = 0; c < coils; ++c) {
      const std::complex<double> coil = std::polar(1.8, 2 * std::numbers::pi * c / coils);
      sum += std::norm(maps[c * kPixels + i] = 1.0 / ((place - coil) * (place - coil)));
    }
    for (int c = 0; c < coils; ++c) maps[c * kPixels + i] /= std::sqrt(sum);
  }
  return maps;
}

class Demo {
 public:
  Demo(Invocation& run, std::string name)
      : run_(run), name_(std::move(name)), folder_(run.flags.Text("--out-dir").value_or("")) {
    for (const char* file : {"before.png", "after.png"}) Check(formats::CheckWritable(Path(file)));
    run.Ready();
  }

  // Measures the phantom, and adds noise of this standard deviation to each number that is not
  // zero.
  v1::Array Scan(const v1::Operator& op, double noise) {
    v1::Array b = Multiply(op, client::Inline(client::View(phantom_, {kSide, kSide})), false);
    std::vector<double> values(client::Doubles(b).begin(), client::Doubles(b).end());
    std::mt19937_64 random(1);
    for (double& value : values)
      value += value != 0 ? noise * std::normal_distribution()(random) : 0;
    b.set_data(values.data(), values.size() * sizeof(double));
    return b;
  }

  v1::Array Send(const v1::Array& array) {
    return run_.Send({array.type(), ViewOf(array).shape, array.data()}, name_);
  }

  void Save(const std::string& file, const formats::TensorView& tensor) {
    Check(formats::Write(Path(file), tensor));
    run_.console.Log("Wrote " + Path(file));
  }

  // Solves with the TV prior, and reports. `baseline` describes the picture A*b, which is shown
  // first.
  ExitStatus Recover(const v1::Operator& op, const v1::Array& b, const v1::Model& model,
                     const char* baseline) {
    const double error_before = Show(Multiply(op, b, true), op, "before.png", op.has_radon());
    v1::SolveRequest request;
    request.set_name("demo " + name_);
    v1::Problem& problem = *request.mutable_problem();
    *problem.mutable_operator_() = op;
    *problem.mutable_rhs() = Send(b);
    *problem.mutable_model() = model;
    problem.mutable_prior()->set_kind(v1::PRIOR_KIND_TV);
    const v1::Result result =
        Take(run_.Service().Solve(request, ProgressObserver(run_.console, 1e-3)));
    const double error = Show(result.x(), op, "after.png", false);

    Table summary = SummaryOf(result);
    summary.push_back({"before", absl::StrFormat("%s, %s: error %.1e", Path("before.png"), baseline,
                                                 error_before)});
    summary.push_back({"after", absl::StrFormat("%s, of least total variation: error %.1e",
                                                Path("after.png"), error)});
    run_.Report(JsonOf(result).Set("error", error).Set("error_before", error_before), summary);
    return ExitStatusOf(result.status());
  }

 private:
  std::string Path(const std::string& file) const { return folder_ / (name_ + "-" + file); }

  v1::Array Multiply(const v1::Operator& op, const v1::Array& input, bool adjoint) {
    v1::ApplyRequest request;
    *request.mutable_operator_() = op;
    *request.mutable_input() = Send(input);
    request.set_adjoint(adjoint);
    return Take(run_.Service().Apply(request));
  }

  // Writes the magnitude of an image, with white for 1, and returns its relative error. With
  // `rescale`, the image is first given the phantom's mean.
  double Show(const v1::Array& image, const v1::Operator& op, const char* file, bool rescale) {
    const formats::TensorView view = ViewOf(image);
    const auto sum = [](std::span<const double> v) { return std::reduce(v.begin(), v.end()); };
    const double scale = rescale ? sum(phantom_) / sum(view.values) : 1;
    std::vector<double> pixels(kPixels);
    double error = 0, size = 0;
    for (int i = 0; i < kPixels; ++i) {
      std::complex<double> value = scale * view.values[i];
      if (view.is_complex) value = {view.values[2 * i], view.values[2 * i + 1]};
      // Estimated maps determine the image only up to its phase.
      if (op.fourier().has_coils()) value = std::abs(value);
      pixels[i] = std::round(255 * std::min(1.0, std::abs(value)));
      error += std::norm(value - phantom_[i]);
      size += phantom_[i] * phantom_[i];
    }
    Check(formats::Write(Path(file), {{kSide, kSide}, false, pixels}, {.bit_depth = 8}));
    return std::sqrt(error / size);
  }

  Invocation& run_;
  const std::string name_;
  const std::filesystem::path folder_;
  const std::vector<double> phantom_ = Phantom();
};

constexpr char kZeroFilled[] = "with zeros for what is missing";

v1::Model Lasso(double mu) {
  v1::Model model;
  model.set_kind(v1::MODEL_KIND_LASSO);
  model.set_mu(mu);
  return model;
}

}  // namespace

ExitStatus MriDemo(Invocation& run) {
  Demo demo(run, "mri");
  const std::vector<double> mask = RadialLines();
  run.console.Log(absl::StrFormat(
      "Recovering a %dx%d phantom from %d radial lines, %.1f%% of its spectrum.", kSide, kSide,
      kLines, 100.0 * static_cast<double>(std::ranges::count(mask, 1)) / kPixels));
  v1::Operator op;
  *op.mutable_fourier()->mutable_mask() = client::Inline(client::View(mask, {kSide, kSide}));
  v1::Model model;
  model.set_kind(v1::MODEL_KIND_BP);
  return demo.Recover(op, demo.Scan(op, 0), model, kZeroFilled);
}

ExitStatus CoilsDemo(Invocation& run) {
  constexpr int kCoils = 8, kSkip = 4, kCentre = 24;
  Demo demo(run, "coils");
  run.console.Log(absl::StrFormat(
      "Recovering a %dx%d phantom from %d coils, with one line in %d and %d at the centre.", kSide,
      kSide, kCoils, kSkip, kCentre));
  std::vector<double> lines(kSide);
  for (int k = 0; k < kSide; k += kSkip) lines[k] = 1;
  std::fill_n(&lines[(kSide - kCentre) / 2], kCentre, 1);
  v1::Operator op;
  v1::FourierOperator& fourier = *op.mutable_fourier();
  *fourier.mutable_mask() = client::Inline(client::View(lines, {kSide, 1}));
  *fourier.mutable_coils() =
      run.Send(client::View(CoilMaps(kCoils), {kCoils, kSide, kSide}), "the maps");
  const v1::Array kspace = demo.Scan(op, 0.005);
  demo.Save("kspace.npy", ViewOf(kspace));

  v1::EstimateCoilsRequest request;
  *request.mutable_kspace() = demo.Send(kspace);
  *fourier.mutable_coils() = demo.Send(Take(run.Service().EstimateCoils(request)).coils());
  return demo.Recover(op, kspace, Lasso(0.002), kZeroFilled);
}

ExitStatus CtDemo(Invocation& run) {
  constexpr int kViews = 40;
  Demo demo(run, "ct");
  run.console.Log(
      absl::StrFormat("Recovering a %dx%d phantom from %d noisy views.", kSide, kSide, kViews));
  std::vector<double> degrees(kViews);
  for (int view = 0; view < kViews; ++view) degrees[view] = 180.0 * view / kViews;
  v1::Operator op;
  *op.mutable_radon()->mutable_degrees() = client::Inline(client::View(degrees));
  op.mutable_radon()->mutable_shape()->Resize(2, kSide);
  const v1::Array sinogram = demo.Scan(op, 0.2);
  demo.Save("angles.npy", {{kViews}, false, degrees});
  demo.Save("sinogram.npy", ViewOf(sinogram));
  return demo.Recover(op, sinogram, Lasso(1), "projected back with no filter");
}

}  // namespace pursuit::cli
