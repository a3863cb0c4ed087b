#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "absl/strings/str_format.h"
#include "client/cli/demo_phantom.h"
#include "client/cli/names.h"
#include "client/cli/progress.h"
#include "client/cli/result_report.h"

namespace pursuit::cli {
namespace {

using Vector = std::span<const double>;

double L1Norm(Vector x) {
  return std::accumulate(x.begin(), x.end(), 0.0,
                         [](double sum, double v) { return sum + std::abs(v); });
}

double RelativeError(Vector x, Vector truth) {
  double error = 0, size = 0;
  for (size_t i = 0; i < truth.size(); ++i) {
    error += (x[i] - truth[i]) * (x[i] - truth[i]);
    size += truth[i] * truth[i];
  }
  return std::sqrt(error / size);
}

ExitStatus SpikeDemo(Invocation& run) {
  constexpr int kLength = 1 << 16, kMeasurements = kLength * 3 / 10, kSpikes = kMeasurements / 10;
  const client::Client& service = run.Ready();
  run.console.Log(
      absl::StrFormat("Recovering %d spikes among %d entries from %d Hadamard measurements (30%%).",
                      kSpikes, kLength, kMeasurements));
  std::mt19937_64 random(1);
  std::vector<double> signal(kLength);
  std::generate_n(signal.begin(), kSpikes, [&] { return std::normal_distribution()(random); });
  std::shuffle(signal.begin(), signal.end(), random);

  v1::ApplyRequest product;
  v1::TransformOperator& transform = *product.mutable_operator_()->mutable_transform();
  transform.set_kind(v1::TRANSFORM_KIND_WHT);
  transform.set_n(kLength);
  transform.set_m(kMeasurements);
  transform.set_seed(7);
  *product.mutable_input() = client::Inline(client::View(signal));
  const v1::Array b = Take(service.Apply(product));

  v1::SolveRequest request;
  request.set_name("demo");
  request.set_progress_interval_seconds(0.002);
  *request.mutable_problem()->mutable_operator_() = product.operator_();
  *request.mutable_problem()->mutable_rhs() = b;
  request.mutable_problem()->mutable_model()->set_kind(v1::MODEL_KIND_BP);
  // The solve ends before a bar could be seen, so each tenfold fall of the gap gets a line.
  double shown = HUGE_VAL;
  const auto show = [&](const v1::Progress& progress) {
    if (DistanceFromProof(progress.stats()) >= shown / 10) return;
    shown = DistanceFromProof(progress.stats());
    run.console.Log("  " + Describe(progress.stats()));
  };
  const v1::Result result = Take(service.Solve(request, {.on_progress = show}));

  // Any y with |A*y| <= 1 proves that no x with Ax = b has |x|_1 below b.y.
  product.set_adjoint(true);
  *product.mutable_input() = result.y();
  const v1::Array correlations = Take(service.Apply(product));
  // Dividing y by the largest entry of |A*y|, if that is above 1, makes it such a vector.
  double scale = 1;
  for (const double value : client::Doubles(correlations)) scale = std::max(scale, std::abs(value));
  const Vector x = client::Doubles(result.x()), y = client::Doubles(result.y());
  const double bound =
      std::inner_product(y.begin(), y.end(), client::Doubles(b).begin(), 0.0) / scale;
  const double error = RelativeError(x, signal);

  Table summary = SummaryOf(result);
  summary.push_back(
      {"checked",
       absl::StrFormat("|x|_1 is %.10g, and y shows that none is below %.10g", L1Norm(x), bound)});
  summary.push_back({"error", absl::StrFormat("%.1e, relative to the true signal", error)});
  run.Report(JsonOf(result).Set("error", error).Set("checked_lower_bound", bound), summary);
  return ExitStatusOf(result.status());
}

ChoiceList<ExitStatus (*)(Invocation&)> Demos() {
  return {
      {"spikes", SpikeDemo},
      {"mri", MriDemo},
      {"coils", CoilsDemo},
      {"ct", CtDemo},
  };
}

ExitStatus Demo(Invocation& run) {
  return run.flags.Choice("NAME", Demos()).value_or(SpikeDemo)(run);
}

}  // namespace

Command DemoCommand() {
  return {"demo",
          "Make a signal, measure it and recover it.",
          {"pursuit demo", "pursuit demo mri", "pursuit demo coils", "pursuit demo ct"},
          {{"Demo",
            {{"NAME", Alternatives(Demos()), Alternatives(Demos()) + ". Default: spikes."},
             {"--out-dir", "DIR",
              "With mri, coils or ct: where its files go. Default: the current folder."}}},
           ReportFlags(),
           ServerFlags()},
          Demo};
}

}  // namespace pursuit::cli
