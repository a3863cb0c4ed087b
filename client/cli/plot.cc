#include "client/cli/plot.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <numeric>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/cli/names.h"

namespace pursuit::cli {
namespace {

constexpr double kWidth = 760;
constexpr double kPanelHeight = 400;
constexpr std::array kColours = {"#2563c9", "#d1620a", "#0f8a6c", "#a23fb5",
                                 "#c22f50", "#7d7400", "#1391b3", "#4b5563"};

struct Curve {
  std::string name;  // Empty: not in the legend.
  std::vector<double> values;
  const char* colour = "#c3c9d2";
};

struct Mark {
  std::string name;
  double value = 0;
};

// All its texts are this file's own, and so need no escaping.
struct Panel {
  std::string title;
  std::string x_label;
  std::vector<double> x;
  // A log axis of x falls from left to right, as μ does along a path.
  bool log_x = false;
  bool log_y = false;
  std::vector<Curve> curves;
  std::vector<Mark> x_marks;
  std::vector<Mark> y_marks;
};

// Maps values to pixels. A value that it cannot show maps to NaN.
class Axis {
 public:
  Axis(const std::vector<double>& values, bool log, double from, double to)
      : log_(log), from_(from), to_(to) {
    for (const double value : values) {
      if (!std::isfinite(Scaled(value))) continue;
      low_ = std::min(low_, Scaled(value));
      high_ = std::max(high_, Scaled(value));
    }
    if (low_ > high_) low_ = high_ = 0;
    if (high_ - low_ <= 1e-9 * std::abs(high_)) high_ += std::max(1.0, std::abs(high_));
    const double rough = (high_ - low_) / 8;
    const double power = std::pow(10, std::floor(std::log10(rough)));
    step_ = power * (rough <= power ? 1 : rough <= 2 * power ? 2 : rough <= 5 * power ? 5 : 10);
    if (log_) step_ = std::max(step_, 1.0);
    low_ = std::floor(low_ / step_) * step_;
    high_ = std::ceil(high_ / step_) * step_;
  }

  double operator()(double value) const {
    const double pixel = from_ + (Scaled(value) - low_) / (high_ - low_) * (to_ - from_);
    return std::isfinite(pixel) ? pixel : NAN;
  }

  std::vector<double> Ticks() const {
    std::vector<double> ticks;
    for (int i = 0; i <= 20 && low_ + i * step_ <= high_ + step_ / 2; ++i) {
      const double at = (std::round(low_ / step_) + i) * step_;
      ticks.push_back(log_ ? std::pow(10, at) : at);
    }
    return ticks;
  }

 private:
  double Scaled(double value) const { return log_ ? std::log10(value) : value; }

  bool log_;
  double from_, to_;
  double low_ = INFINITY, high_ = -INFINITY, step_ = 1;
};

std::string Text(double x, double y, const char* anchor, const std::string& text) {
  return absl::StrFormat("<text x='%.1f' y='%.1f' text-anchor='%s'>%s</text>\n", x, y, anchor,
                         text);
}

std::string Line(double x1, double y1, double x2, double y2, const std::string& style) {
  return absl::StrFormat("<path d='M%.1f %.1fL%.1f %.1f' %s/>\n", x1, y1, x2, y2, style);
}

std::string Draw(const Panel& panel, double offset) {
  const double left = 76, right = kWidth - 28, top = offset + 68,
               bottom = offset + kPanelHeight - 52;
  std::vector<double> levels;
  for (const Curve& curve : panel.curves) {
    levels.insert(levels.end(), curve.values.begin(), curve.values.end());
  }
  for (const Mark& mark : panel.y_marks) levels.push_back(mark.value);
  const Axis x(panel.x, panel.log_x, panel.log_x ? right : left, panel.log_x ? left : right);
  const Axis y(levels, panel.log_y, bottom, top);

  std::string svg = absl::StrCat("<g font-size='15' font-weight='bold' fill='#1b2028'>",
                                 Text(left, offset + 28, "start", panel.title), "</g>\n",
                                 Text((left + right) / 2, bottom + 40, "middle", panel.x_label));
  for (const double tick : y.Ticks()) {
    absl::StrAppend(&svg, Line(left, y(tick), right, y(tick), "stroke='#dfe3e9'"),
                    Text(left - 8, y(tick) + 4, "end", absl::StrCat(tick)));
  }
  for (const double tick : x.Ticks())
    svg += Text(x(tick), bottom + 20, "middle", absl::StrCat(tick));
  double legend = left;
  for (const Curve& curve : panel.curves) {
    const std::string stroke = absl::StrCat("stroke='", curve.colour, "' stroke-width='1.8'");
    std::string path;
    for (std::size_t i = 0; i < std::min(panel.x.size(), curve.values.size()); ++i) {
      const double across = x(panel.x[i]), up = y(curve.values[i]);
      if (std::isnan(across + up)) continue;
      absl::StrAppendFormat(&path, "%c%.1f %.1f", path.empty() ? 'M' : 'L', across, up);
    }
    if (!path.empty()) absl::StrAppend(&svg, "<path d='", path, "h0' fill='none' ", stroke, "/>\n");
    if (curve.name.empty()) continue;
    absl::StrAppend(&svg, Line(legend, offset + 46, legend + 14, offset + 46, stroke),
                    Text(legend + 19, offset + 50, "start", curve.name));
    legend += 30 + 6.6 * static_cast<double>(curve.name.size());
  }
  const std::string dashes = "stroke='#5b6573' stroke-dasharray='5 4'";
  for (const auto& [name, value] : panel.y_marks) {
    if (std::isnan(y(value))) continue;
    absl::StrAppend(&svg, Line(left, y(value), right, y(value), dashes),
                    Text(left + 6, y(value) - 6, "start", name));
  }
  double height = top;
  for (const auto& [name, value] : panel.x_marks) {
    if (std::isnan(x(value))) continue;
    absl::StrAppend(&svg, Line(x(value), top, x(value), bottom, dashes),
                    Text(x(value) - 6, height += 16, "end", name));
  }
  return svg;
}

std::string Draw(const std::vector<Panel>& panels) {
  const double height = kPanelHeight * static_cast<double>(panels.size());
  std::string svg = absl::StrCat(
      "<svg xmlns='http://www.w3.org/2000/svg' width='", kWidth, "' height='", height,
      "' viewBox='0 0 ", kWidth, " ", height,
      "' font-family='sans-serif' font-size='12' fill='#5b6573' stroke-linecap='round' "
      "stroke-linejoin='round'>\n<rect width='100%' height='100%' fill='#fff'/>\n");
  for (std::size_t i = 0; i < panels.size(); ++i) {
    svg += Draw(panels[i], kPanelHeight * static_cast<double>(i));
  }
  return svg + "</svg>\n";
}

// A complex entry gives its magnitude.
double Entry(const v1::Array& array, std::size_t i) {
  const bool is_complex = array.type() == v1::ELEMENT_TYPE_COMPLEX128;
  std::array<double, 2> parts = {};
  const std::size_t width = is_complex ? 16 : 8;
  if ((i + 1) * width <= array.data().size()) {
    std::memcpy(parts.data(), array.data().data() + i * width, width);
  }
  return is_complex ? std::hypot(parts[0], parts[1]) : parts[0];
}

// The coefficients that grow largest. The first few get a colour and a name, and lie on top.
std::vector<Curve> LargestCoefficients(const std::vector<v1::PathPoint>& points) {
  constexpr std::size_t kMostDrawn = 300;
  std::vector<double> peaks(points.front().x().data().size() / sizeof(double));
  for (const v1::PathPoint& point : points) {
    for (std::size_t i = 0; i < peaks.size(); ++i) {
      peaks[i] = std::max(peaks[i], std::abs(Entry(point.x(), i)));
    }
  }
  std::vector<std::size_t> order(peaks.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](std::size_t i) { return peaks[i] == 0; });
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t i) { return peaks[i]; });
  std::vector<Curve> curves(std::min(order.size(), kMostDrawn));
  for (std::size_t rank = 0; rank < curves.size(); ++rank) {
    Curve& curve = curves[curves.size() - 1 - rank];
    if (rank < kColours.size()) curve = {absl::StrCat("x[", order[rank], "]"), {}, kColours[rank]};
    for (const v1::PathPoint& point : points) curve.values.push_back(Entry(point.x(), order[rank]));
  }
  return curves;
}

}  // namespace

void ClaimPlot(Invocation& run, Outputs& outputs) {
  if (const auto path = run.flags.Text("--plot");
      path && !absl::EndsWithIgnoreCase(*path, ".svg")) {
    Refuse("--plot is ", *path, ", but a plot is written as SVG: end its name in .svg");
  }
  outputs.ClaimBytes("--plot");
}

std::string PlotTrace(const v1::Result& result) {
  Panel panel{.title = absl::StrFormat("Convergence: %s after %d iterations",
                                       Word(result.status(), ' '), result.stats().iteration()),
              .x_label = "Iteration",
              .log_y = true,
              .curves = {{"gap", {}, kColours[0]},
                         {"primal residue", {}, kColours[1]},
                         {"dual residue", {}, kColours[2]}},
              .y_marks = {{"tolerance", result.tolerance()}}};
  for (const v1::IterationStats& row : result.trace()) {
    panel.x.push_back(static_cast<double>(row.iteration()));
    panel.curves[0].values.push_back(row.gap());
    panel.curves[1].values.push_back(row.primal_residual());
    panel.curves[2].values.push_back(row.dual_residual());
  }
  return Draw({panel});
}

std::string PlotPath(const std::vector<v1::PathPoint>& points, const v1::PathSummary& summary) {
  Panel path{.title = "Coefficients", .x_label = "μ", .log_x = true};
  for (const v1::PathPoint& point : points) path.x.push_back(point.outcome().parameter());
  if (!summary.has_validation()) {
    path.curves = LargestCoefficients(points);
    return Draw({path});
  }
  const v1::CrossValidation& validation = summary.validation();
  path.x_marks = {{"best", path.x.at(validation.best_index())},
                  {"sparsest", path.x.at(validation.sparsest_index())}};
  Panel error = path;
  path.curves = LargestCoefficients(points);
  error.title = absl::StrCat("Cross-validation, ", validation.folds(), " folds");
  error.curves = {{"held-out error", {}, kColours[0]}, {"one standard error"}, {}};
  for (int k = 0; k < std::min(validation.error_size(), validation.standard_error_size()); ++k) {
    error.curves[0].values.push_back(validation.error(k));
    error.curves[1].values.push_back(validation.error(k) + validation.standard_error(k));
    error.curves[2].values.push_back(validation.error(k) - validation.standard_error(k));
  }
  return Draw({path, error});
}

}  // namespace pursuit::cli
