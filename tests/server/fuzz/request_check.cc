#include "tests/server/fuzz/request_check.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "absl/strings/match.h"
#include "core/solve.h"
#include "server/convert/problem.h"
#include "server/convert/solution.h"

namespace pursuit::server {
namespace {

Config SmallLimits() {
  Config config;
  config.embedded = true;
  config.max_entries = 1 << 10;
  config.max_memory_bytes = 256 * kMiB;
  config.max_solve_seconds = 1;
  return config;
}

bool IsFinite(const Array& array) {
  return std::ranges::all_of(array.values, [](double value) { return std::isfinite(value); });
}

// A refusal that needs the operator's norm or the answer, and so comes late.
bool IsBeyondFloat64(const absl::Status& error) {
  return absl::IsInvalidArgument(error) &&
         (absl::StrContains(error.message(), "range of float64") ||
          absl::StrContains(error.message(), "times the scale of the data"));
}

// Likewise for a loss that is infinite at what the operator can predict.
bool IsOutsideTheLoss(const absl::Status& error) {
  return absl::IsInvalidArgument(error) &&
         (absl::StrContains(error.message(), "start from x = 0") ||
          absl::StrContains(error.message(), "rows of the matrix that are zero"));
}

std::string Joined(const Pieces& pieces) {
  std::string bytes;
  for (const Bytes& piece : pieces) bytes += piece.view;
  return bytes;
}

// What is wrong with a solution, or nothing.
std::string FaultOf(const CheckedSolve& solve, const Solution& solution, const Context& context) {
  if (!solution.x.present() || solution.outcomes.empty()) return "x or the outcomes are missing";
  if (solution.status == SolveStatus::kSolved) {
    if (!IsFinite(solution.x) || !IsFinite(solution.y)) return "solved, but x or y is not finite";
    if (!(solution.stats.gap <= solution.tolerance &&
          solution.stats.violation <= solution.tolerance)) {
      return "solved, but the gap or the violation is over the tolerance";
    }
  }
  const std::string stored = Joined(*Pack(solution));
  const absl::StatusOr<Solution> restored = Unpack(Bytes::Own(stored));
  if (!restored.ok() || Joined(*Pack(*restored)) != stored) return "it changes in the store";
  if (Unpack(Bytes::Own(stored.substr(0, stored.size() - 1))).ok()) return "a cut goes unnoticed";
  if (solution.status != SolveStatus::kCancelled) return "";
  Context resuming = context;
  resuming.resume = &*restored;
  const absl::StatusOr<Solution> resumed = Solve(solve.problem, solve.options, resuming);
  return resumed.ok() ? "" : "its checkpoint is refused: " + resumed.status().ToString();
}

}  // namespace

Verdict CheckRequest(v1::SolveRequest request) {
  static const Config kConfig = SmallLimits();
  static const std::unique_ptr<Store> kStore = *OpenSqliteStore(kConfig);
  constexpr Index kMaxIterations = 200;
  v1::Options& options = *request.mutable_options();
  if (!options.has_max_iterations() || options.max_iterations() > kMaxIterations) {
    options.set_max_iterations(kMaxIterations);
  }

  Decoder decoder(nullptr, kStore->arrays(), "", [](Index) { return absl::OkStatus(); });
  decoder.Fail(Inspect(request).status());
  const absl::StatusOr<CheckedSolve> solve =
      CheckSolve(decoder, request.problem(), options, kConfig);
  if (!solve.ok()) {
    const absl::Status& error = solve.status();
    const bool fitting = absl::IsInvalidArgument(error) || absl::IsResourceExhausted(error) ||
                         absl::IsNotFound(error);
    return {fitting && !error.message().empty() ? "" : error.ToString(), true};
  }
  if (solve->planned.memory_bytes <= 0 || solve->planned.memory_bytes > kConfig.max_memory_bytes) {
    return {"it is admitted with a memory estimate out of range"};
  }
  if (Describe(request.problem(), solve->problem).empty()) return {"it has no description"};

  // Some solves are cancelled early, to try their checkpoints.
  std::atomic<bool> cancel = false;
  const Context plain{.limits = LimitsOf(kConfig)};
  Context context = plain;
  context.cancel = &cancel;
  if (request.ByteSizeLong() % 4 == 0) {
    context.on_progress = [&](const IterationStats& stats) { cancel = stats.iteration >= 3; };
  }
  const absl::StatusOr<Solution> solution =
      SolvePlanned(solve->problem, solve->options, solve->planned, context);
  if (IsBeyondFloat64(solution.status()) || IsOutsideTheLoss(solution.status())) return {"", true};
  if (!solution.ok()) return {"it is admitted and then refused: " + solution.status().ToString()};
  return {FaultOf(*solve, *solution, plain), false, solution->status == SolveStatus::kSolved};
}

// The input is tried as choices, and as a request off the wire.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const google::protobuf::LogSilencer quiet;
  v1::SolveRequest request;
  if (!request.ParseFromArray(data, static_cast<int>(size)) || !request.has_problem()) {
    request = RandomRequest({reinterpret_cast<const char*>(data), size});
  }
  const Verdict verdict = CheckRequest(request);
  if (verdict.fault.empty()) return 0;
  std::fprintf(stderr, "%s\n%s\n", verdict.fault.c_str(), request.ShortDebugString().c_str());
  std::abort();
}

}  // namespace pursuit::server
