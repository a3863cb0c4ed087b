#include "server/convert/solution.h"

#include <algorithm>
#include <climits>

#include "server/base/status.h"
#include "server/convert/enums.h"
#include "server/convert/framing.h"
#include "server/store/array_name.h"

namespace pursuit::server {
namespace {

constexpr Index kMaxTraceRecords = 10'000;
constexpr std::size_t kAlignment = 64;

IterationStats Decode(const v1::IterationStats& stats) {
  return {.iteration = stats.iteration(),
          .objective = stats.objective(),
          .lower_bound = stats.lower_bound(),
          .gap = stats.gap(),
          .violation = stats.violation(),
          .primal_residual = stats.primal_residual(),
          .dual_residual = stats.dual_residual(),
          .products = stats.products(),
          .seconds = stats.seconds()};
}

SolveStatus Decode(v1::SolveStatus status) {
  return ToCore(kSolveStatuses, status).value_or(SolveStatus::kNumericalError);
}

}  // namespace

v1::IterationStats Encode(const IterationStats& stats) {
  v1::IterationStats encoded;
  encoded.set_iteration(stats.iteration);
  encoded.set_objective(stats.objective);
  encoded.set_lower_bound(stats.lower_bound);
  encoded.set_gap(stats.gap);
  encoded.set_violation(stats.violation);
  encoded.set_primal_residual(stats.primal_residual);
  encoded.set_dual_residual(stats.dual_residual);
  encoded.set_products(stats.products);
  encoded.set_seconds(stats.seconds);
  return encoded;
}

v1::Outcome Encode(const Outcome& outcome) {
  v1::Outcome encoded;
  encoded.set_status(ToApi(kSolveStatuses, outcome.status));
  *encoded.mutable_stats() = Encode(outcome.stats);
  encoded.set_parameter(outcome.parameter);
  encoded.set_nonzeros(outcome.nonzeros);
  encoded.set_intercept(outcome.intercept);
  return encoded;
}

v1::Preview Encode(const Preview& preview) {
  v1::Preview encoded;
  encoded.set_rows(static_cast<int>(preview.rows));
  encoded.set_columns(static_cast<int>(preview.columns));
  encoded.set_pixels(preview.pixels.data(), preview.pixels.size());
  encoded.set_low(preview.low);
  encoded.set_high(preview.high);
  return encoded;
}

std::vector<v1::IterationStats> EncodeTrace(const std::vector<IterationStats>& trace, Index most) {
  const Index size = std::ssize(trace);
  const Index count = std::min(size, most);
  std::vector<v1::IterationStats> encoded;
  encoded.reserve(count);
  for (Index i = 0; i < count; ++i) {
    encoded.push_back(Encode(trace[count == size ? i : i * (size - 1) / (count - 1)]));
  }
  return encoded;
}

v1::Result EncodeSummary(const Solution& solution) {
  v1::Result result;
  result.set_status(ToApi(kSolveStatuses, solution.status));
  *result.mutable_stats() = Encode(solution.stats);
  result.set_outcome_count(std::ssize(solution.outcomes));
  result.set_algorithm(solution.algorithm);
  result.set_tolerance(solution.tolerance);
  result.mutable_notes()->Assign(solution.notes.begin(), solution.notes.end());
  for (v1::IterationStats& stats : EncodeTrace(solution.trace, kMaxTraceRecords)) {
    *result.add_trace() = std::move(stats);
  }
  return result;
}

Bytes EncodeHeader(const Array& array, v1::Array& header) {
  header.set_type(array.is_complex ? v1::ELEMENT_TYPE_COMPLEX128 : v1::ELEMENT_TYPE_FLOAT64);
  header.mutable_shape()->Add(array.shape.begin(), array.shape.end());
  return {{reinterpret_cast<const char*>(array.values.data()), array.values.size_bytes()},
          array.owner};
}

absl::StatusOr<Pieces> Pack(const Solution& solution) {
  v1::Result result = EncodeSummary(solution);
  for (const Outcome& outcome : solution.outcomes) *result.add_outcomes() = Encode(outcome);
  Pieces pieces(1);
  for (const auto& [name, member, field] : kSolutionArrays) {
    if ((solution.*member).present()) {
      pieces.push_back(EncodeHeader(solution.*member, *(result.*field)()));
    }
  }

  if (result.ByteSizeLong() > INT_MAX) {
    return absl::ResourceExhaustedError("the batch has too many outcomes to store: split it");
  }
  pieces[0] = Frame(result, kAlignment);
  return pieces;
}

Bytes PackState(const Solution& solution) {
  v1::Array header;
  return EncodeHeader(solution.state, header);
}

absl::StatusOr<Solution> Unpack(const Bytes& packed) {
  const auto damaged = [] { return absl::DataLossError("a stored solution is damaged"); };
  std::string_view rest = packed.view;
  v1::Result result;
  if (!TakeFrame(rest, kAlignment, result)) return damaged();

  Solution solution;
  solution.status = Decode(result.status());
  solution.stats = Decode(result.stats());
  for (const v1::Outcome& outcome : result.outcomes()) {
    solution.outcomes.push_back({Decode(outcome.status()), Decode(outcome.stats()),
                                 outcome.parameter(), outcome.nonzeros(), outcome.intercept()});
  }
  solution.algorithm = result.algorithm();
  solution.tolerance = result.tolerance();
  solution.notes.assign(result.notes().begin(), result.notes().end());
  for (const v1::IterationStats& stats : result.trace()) solution.trace.push_back(Decode(stats));
  for (const auto& [name, member, field] : kSolutionArrays) {
    const v1::Array& header = *(result.*field)();
    if (header.shape().empty()) continue;
    Shape shape(header.shape().begin(), header.shape().end());
    const absl::StatusOr<Index> bytes = ArrayBytes("", header.type(), shape);
    if (!bytes.ok() || *bytes > std::ssize(rest)) return damaged();
    solution.*member = {std::move(shape),
                        header.type() == v1::ELEMENT_TYPE_COMPLEX128,
                        {reinterpret_cast<const double*>(rest.data()), *bytes / sizeof(double)},
                        packed.owner};
    rest.remove_prefix(*bytes);
  }
  if (const std::size_t words = rest.size() / sizeof(double); words > 0) {
    solution.state = {{static_cast<Index>(words)},
                      false,
                      {reinterpret_cast<const double*>(rest.data()), words},
                      packed.owner};
  }
  if (solution.outcomes.empty()) return damaged();
  return solution;
}

}  // namespace pursuit::server
