#include "server/web/part_sketch.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "core/api/array.h"
#include "server/web/json.h"

namespace pursuit::server {
namespace {

// A long path shows fewer curves.
constexpr Index kMostCurves = 200;
constexpr Index kMostValues = 50'000;
constexpr Index kMostAnswers = 1000;

bool IsComplex(const Part& point) {
  return point.event.point().x().type() == v1::ELEMENT_TYPE_COMPLEX128;
}

double Coefficient(const Part& point, Index j) {
  const auto* x = reinterpret_cast<const double*>(point.arrays[0].view.data());
  const double value = IsComplex(point) ? std::hypot(x[2 * j], x[2 * j + 1]) : x[j];
  return std::isfinite(value) ? value : 0;
}

std::string SketchPath(std::span<const Part> points, const v1::PathSummary& summary) {
  const Index length = std::ssize(points[0].arrays[0].view) / (IsComplex(points[0]) ? 16 : 8);
  std::vector<std::pair<double, Index>> peaks;
  for (Index j = 0; j < length; ++j) {
    double peak = 0;
    for (const Part& point : points) peak = std::max(peak, std::abs(Coefficient(point, j)));
    if (peak > 0) peaks.emplace_back(-peak, j);
  }
  const Index shown = std::min({std::ssize(peaks), kMostCurves, kMostValues / std::ssize(points)});
  std::ranges::partial_sort(peaks, peaks.begin() + shown);
  std::vector<std::string> curves, outcomes;
  for (const auto& [peak, j] : std::span(peaks).first(shown)) {
    std::vector<std::string> values;
    for (const Part& point : points) values.push_back(absl::StrCat(Coefficient(point, j)));
    curves.push_back(absl::StrCat(R"({"index":)", j, R"(,"values":)", JsonList(values), "}"));
  }
  for (const Part& point : points) {
    v1::Outcome outcome = point.event.point().outcome();
    outcome.clear_stats();
    outcomes.push_back(ToJson(outcome));
  }
  return absl::StrCat(R"({"length":)", length, R"(,"complex":)", IsComplex(points[0]),
                      R"(,"active":)", peaks.size(), R"(,"points":)", JsonList(outcomes),
                      R"(,"curves":)", JsonList(curves), R"(,"validation":)",
                      summary.has_validation() ? ToJson(summary.validation()) : "null", "}");
}

std::string SketchClassification(const Parts& parts) {
  std::vector<const v1::Recognition*> found;
  for (const Part& part : parts) {
    if (part.event.has_recognition()) found.push_back(&part.event.recognition());
  }
  std::ranges::sort(found, {}, &v1::Recognition::index);
  std::vector<std::string> answers;
  for (Index i = 0; i < std::min(std::ssize(found), kMostAnswers); ++i)
    answers.push_back(ToJson(*found[i]));
  return absl::StrCat(R"({"count":)", found.size(), R"(,"answers":)", JsonList(answers), "}");
}

}  // namespace

std::string SketchParts(const Parts& parts) {
  const Index points =
      std::ranges::count_if(parts, [](const Part& part) { return part.event.has_point(); });
  if (points == 0) return SketchClassification(parts);
  return SketchPath(std::span(parts).first(points), parts.back().event.path_summary());
}

}  // namespace pursuit::server
