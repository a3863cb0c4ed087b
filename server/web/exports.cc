#include "server/web/exports.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "server/base/text.h"
#include "server/convert/solution.h"
#include "server/web/json.h"

namespace pursuit::server {
namespace {

double Entry(const Array& x, Index i) {
  const double value =
      x.is_complex ? std::hypot(x.values[2 * i], x.values[2 * i + 1]) : x.values[i];
  return std::isfinite(value) ? value : 0;
}

// Of each stretch of entries, the lowest and the highest stay, which is all that a screen can show.
std::string Stems(const Array& x, Index stride) {
  constexpr Index kStretches = 1000;
  const Index length = x.size() / stride;
  const Index stretch = (length + kStretches - 1) / kStretches;
  const auto at = [&](Index i) { return Entry(x, i * stride); };
  std::vector<std::string> stems;
  Index nonzeros = 0;
  for (Index start = 0; start < length; start += stretch) {
    Index low = start, high = start;
    for (Index i = start; i < std::min(length, start + stretch); ++i) {
      nonzeros += at(i) != 0 ? 1 : 0;
      if (at(i) < at(low)) low = i;
      if (at(i) > at(high)) high = i;
    }
    if (at(low) < 0) stems.push_back(absl::StrCat("[", low, ",", at(low), "]"));
    if (at(high) > 0) stems.push_back(absl::StrCat("[", high, ",", at(high), "]"));
  }
  return absl::StrCat(R"("length":)", length, R"(,"nonzeros":)", nonzeros, R"(,"stems":[)",
                      absl::StrJoin(stems, ","), "]");
}

// In the form of a Preview, from the means of square blocks.
std::string Picture(const Array& x) {
  constexpr Index kLongestSide = 512;
  const Index block = (std::max(x.shape[0], x.shape[1]) + kLongestSide - 1) / kLongestSide;
  const Index rows = (x.shape[0] + block - 1) / block;
  const Index columns = (x.shape[1] + block - 1) / block;
  std::vector<double> means(rows * columns), counts(rows * columns);
  for (Index i = 0; i < x.size(); ++i) {
    const Index to = i / x.shape[1] / block * columns + i % x.shape[1] / block;
    means[to] += (Entry(x, i) - means[to]) / ++counts[to];
  }
  const auto [low, high] = std::ranges::minmax(means);
  std::string pixels;
  for (const double mean : means) {
    const double share = (mean - low) / (high - low);
    pixels += static_cast<char>(std::isfinite(share) ? std::lround(255 * share) : 0);
  }
  return absl::StrCat(R"("picture":{"rows":)", rows, R"(,"columns":)", columns, R"(,"pixels":")",
                      absl::Base64Escape(pixels), R"("})");
}

// The last two axes, at the middle of the others.
Array MiddleSlice(Array x) {
  while (x.shape.size() > 2) {
    const std::size_t size = x.values.size() / x.shape[0];
    x.values = x.values.subspan(x.shape[0] / 2 * size, size);
    x.shape.erase(x.shape.begin());
  }
  return x;
}

std::string Worst(const std::vector<Outcome>& outcomes) {
  const auto worst = std::ranges::max_element(outcomes, {}, [](const Outcome& outcome) {
    return std::pair(outcome.status != SolveStatus::kSolved,
                     std::max(outcome.stats.gap, outcome.stats.violation));
  });
  return absl::StrCat(
      R"("solved":)", std::ranges::count(outcomes, SolveStatus::kSolved, &Outcome::status),
      R"(,"worstIndex":)", worst - outcomes.begin(), R"(,"worst":)", ToJson(Encode(*worst)));
}

Bytes NpyHeader(const Shape& shape, bool is_complex, bool by_columns) {
  constexpr std::size_t kPrefixBytes = 10;
  std::string header = absl::StrCat("{'descr': '", is_complex ? "<c16" : "<f8",
                                    "', 'fortran_order': ", by_columns ? "True" : "False",
                                    ", 'shape': (", absl::StrJoin(shape, ", "), ",)}");
  header.resize((kPrefixBytes + header.size()) / 64 * 64 + 64 - kPrefixBytes, ' ');
  header.back() = '\n';
  const std::string prefix = std::string("\x93NUMPY\x01") + '\0' +
                             static_cast<char>(header.size() % 256) +
                             static_cast<char>(header.size() / 256);
  return Bytes::Own(prefix + header);
}

}  // namespace

Pieces ToNpy(const Array& array) {
  v1::Array unused;
  return {NpyHeader(array.shape, array.is_complex, false), EncodeHeader(array, unused)};
}

Pieces PathAsNpy(const Parts& parts) {
  Pieces pieces(1);
  for (const Part& part : parts) {
    if (part.event.has_point()) pieces.push_back(part.arrays[0]);
  }
  const bool is_complex = parts[0].event.point().x().type() == v1::ELEMENT_TYPE_COMPLEX128;
  const Index rows = std::ssize(pieces[1].view) / (is_complex ? 16 : 8);
  pieces[0] = NpyHeader({rows, std::ssize(pieces) - 1}, is_complex, true);
  return pieces;
}

std::string TraceAsCsv(const Solution& solution) {
  std::string csv =
      "iteration,objective,primal_residual,dual_residual,gap,lower_bound,violation,products,"
      "seconds\n";
  for (const IterationStats& row : solution.trace) {
    absl::StrAppendFormat(&csv, "%d,%.17g,%.17g,%.17g,%.17g,%.17g,%.17g,%d,%.17g\n", row.iteration,
                          row.objective, row.primal_residual, row.dual_residual, row.gap,
                          row.lower_bound, row.violation, row.products, row.seconds);
  }
  return csv;
}

std::string Sketch(const Solution& solution) {
  const Array& x = solution.x;
  const Index problems = std::ssize(solution.outcomes);
  const Array slice = MiddleSlice(x);
  const bool is_picture =
      problems == 1 && slice.shape.size() == 2 && std::ranges::min(slice.shape) > 1;
  return absl::StrCat(R"({"algorithm":)", JsonString(solution.algorithm), R"(,"problems":)",
                      problems, R"(,"complex":)", x.is_complex, ",", Worst(solution.outcomes), ",",
                      is_picture ? Picture(slice) : Stems(x, problems), "}");
}

}  // namespace pursuit::server
