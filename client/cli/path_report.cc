#include "client/cli/path_report.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "client/cli/names.h"
#include "client/cli/plot.h"
#include "client/cli/result_report.h"
#include "client/cli/table_flags.h"

namespace pursuit::cli {
namespace {

using Points = std::vector<v1::PathPoint>;

// One array of each point, flattened, as the columns of a matrix.
v1::Array Stack(const Points& points, const v1::Array& (v1::PathPoint::*member)() const) {
  const v1::Array& first = (points.front().*member)();
  const std::size_t width = first.type() == v1::ELEMENT_TYPE_COMPLEX128 ? 16 : 8;
  const std::size_t rows = first.data().size() / width;
  v1::Array stack;
  stack.set_type(first.type());
  stack.add_shape(static_cast<std::int64_t>(rows));
  stack.add_shape(std::ssize(points));
  std::string& bytes = *stack.mutable_data();
  bytes.resize(rows * points.size() * width);
  for (std::size_t k = 0; k < points.size(); ++k) {
    const std::string& column = (points[k].*member)().data();
    if (column.size() != rows * width) Refuse("the server sent points of different sizes");
    for (std::size_t i = 0; i < rows; ++i) {
      column.copy(&bytes[(i * points.size() + k) * width], width, i * width);
    }
  }
  return stack;
}

Json JsonOf(const Points& points, const v1::PathSummary& summary) {
  const auto list = [&](auto of) {
    Json::List items;
    for (const v1::PathPoint& point : points) items.emplace_back(of(point));
    return Json(std::move(items));
  };
  Json object;
  object.Set("status", Word(summary.status(), '_'))
      .Set("gap", summary.gap())
      .Set("tolerance", summary.tolerance())
      .Set("iterations", summary.iterations())
      .Set("products", summary.products())
      .Set("solve_seconds", summary.seconds())
      .Set("notes", Json::ListOf(summary.notes()))
      .Set("mu", list([](const auto& p) { return p.outcome().parameter(); }))
      .Set("statuses", list([](const auto& p) { return Word(p.outcome().status(), '_'); }))
      .Set("objectives", list([](const auto& p) { return p.outcome().stats().objective(); }))
      .Set("gaps", list([](const auto& p) { return p.outcome().stats().gap(); }))
      .Set("nonzeros", list([](const auto& p) { return p.outcome().nonzeros(); }))
      .Set("intercepts", list([](const auto& p) { return p.intercept(); }));
  if (!summary.has_validation()) return object;
  const v1::CrossValidation& validation = summary.validation();
  return object.Set("folds", validation.folds())
      .Set("cv_error", Json::ListOf(validation.error()))
      .Set("cv_standard_error", Json::ListOf(validation.standard_error()))
      .Set("best_index", validation.best_index())
      .Set("best_mu", points.at(validation.best_index()).outcome().parameter())
      .Set("sparsest_index", validation.sparsest_index())
      .Set("sparsest_mu", points.at(validation.sparsest_index()).outcome().parameter());
}

Table TableOf(const Points& points, const v1::PathSummary& summary) {
  const bool with_intercept =
      std::ranges::any_of(points, [](const auto& point) { return point.intercept() != 0; });
  const v1::CrossValidation& validation = summary.validation();
  Table table = {{"point", "mu", "nonzeros", "status", "gap"}};
  if (with_intercept) table[0].emplace_back("intercept");
  if (summary.has_validation()) table[0].insert(table[0].end(), {"held-out error", ""});
  for (int k = 0; k < std::ssize(points); ++k) {
    const v1::Outcome& outcome = points[k].outcome();
    std::vector<std::string> row = {absl::StrCat(k), absl::StrFormat("%.6g", outcome.parameter()),
                                    absl::StrCat(outcome.nonzeros()), Word(outcome.status(), '_'),
                                    absl::StrFormat("%.1e", outcome.stats().gap())};
    if (with_intercept) row.push_back(absl::StrFormat("%.6g", points[k].intercept()));
    if (k < std::min(validation.error_size(), validation.standard_error_size())) {
      row.push_back(
          absl::StrFormat("%.5g +- %.2g", validation.error(k), validation.standard_error(k)));
      row.emplace_back(k == validation.best_index()       ? "best"
                       : k == validation.sparsest_index() ? "sparsest within one standard error"
                                                          : "");
    }
    table.push_back(std::move(row));
  }
  return table;
}

}  // namespace

ExitStatus DeliverPath(const Points& points, const v1::PathSummary& summary, Outputs& outputs,
                       Invocation& run) {
  if (points.empty()) Refuse("the server sent a path without a point");

  if (run.flags.Given("--out")) outputs.Write("--out", ViewOf(Stack(points, &v1::PathPoint::x)));
  if (run.flags.Given("--dual-out") && points.front().has_y()) {
    outputs.Write("--dual-out", ViewOf(Stack(points, &v1::PathPoint::y)));
  } else if (run.flags.Given("--dual-out")) {
    run.console.Say("--dual-out was not written: the job was submitted without --keep-duals");
  }
  if (summary.has_validation()) {
    outputs.Write("--best-out", ViewOf(points.at(summary.validation().best_index()).x()));
  } else if (run.flags.Given("--best-out")) {
    run.console.Say("--best-out was not written: no cross-validation has finished");
  }
  if (run.flags.Given("--plot")) outputs.WriteBytes("--plot", PlotPath(points, summary));
  run.Report(WithColumnNames(run, JsonOf(points, summary)), TableOf(points, summary));
  for (const std::string& note : summary.notes()) run.console.Say("note: " + note);
  if (ExitStatusOf(summary.status()) != kSuccess) {
    run.console.Say(absl::StrCat("the path ended as ", Word(summary.status(), '_'),
                                 ", so not every point and fold is proved"));
  }
  return outputs.Finish(ExitStatusOf(summary.status()));
}

}  // namespace pursuit::cli
