#include "tests/server/fuzz/request_check.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <random>

#include "absl/strings/match.h"
#include "core/solve.h"
#include "server/convert/problem.h"
#include "server/convert/solution.h"
#include "server/jobs/work.h"

namespace pursuit::server {
namespace {

const Config& SmallLimits() {
  static const Config kConfig = [] {
    Config config;
    config.embedded = true;
    config.max_entries = 1 << 10;
    config.max_memory_bytes = 256 * kMiB;
    config.max_solve_seconds = 1;
    return config;
  }();
  return kConfig;
}

// Also bounds the request's iterations.
template <typename Request>
Decoder DecoderFor(Request& request) {
  static const std::unique_ptr<Store> kStore = *OpenSqliteStore(SmallLimits());
  constexpr Index kMaxIterations = 200;
  v1::Options& options = *request.mutable_options();
  if (!options.has_max_iterations() || options.max_iterations() > kMaxIterations) {
    options.set_max_iterations(kMaxIterations);
  }
  Decoder decoder(nullptr, kStore->arrays(), "", [](Index) { return absl::OkStatus(); });
  decoder.Fail(Inspect(request).status());
  return decoder;
}

bool IsFinite(const Array& array) {
  return std::ranges::all_of(array.values, [](double value) { return std::isfinite(value); });
}

// A refusal that needs the operator's norm or the answer, and so comes late.
bool IsBeyondFloat64(const absl::Status& error) {
  return absl::IsInvalidArgument(error) &&
         (absl::StrContains(error.message(), "range of float64") ||
          absl::StrContains(error.message(), "times the scale of the data") ||
          absl::StrContains(error.message(), "of the data's scale"));
}

// Likewise for a loss that is infinite at what the operator can predict.
bool IsOutsideTheLoss(const absl::Status& error) {
  return absl::IsInvalidArgument(error) &&
         (absl::StrContains(error.message(), "start from x = 0") ||
          absl::StrContains(error.message(), "a row of the matrix is zero"));
}

// An embedded service leaves the pass over a dense matrix to the solve.
bool IsInTheMatrix(const absl::Status& error) {
  return absl::IsInvalidArgument(error) && absl::StrContains(error.message(), "dense.matrix[") &&
         absl::StrContains(error.message(), "must be finite");
}

std::string Joined(const Pieces& pieces) {
  std::string bytes;
  for (const Bytes& piece : pieces) bytes += piece.view;
  return bytes;
}

Verdict Refusal(const absl::Status& error) {
  const bool fitting =
      absl::IsInvalidArgument(error) || absl::IsResourceExhausted(error) || absl::IsNotFound(error);
  return {fitting && !error.message().empty() ? "" : error.ToString(), true};
}

// What befalls admitted work: perhaps a cancel, and perhaps a want of memory. The request decides.
class Ordeal {
 public:
  Ordeal(const google::protobuf::Message& request, Index estimate) {
    std::mt19937_64 random(std::hash<std::string>()(request.SerializePartialAsString()));
    const auto up_to_power = [&](int most) {
      const std::uint64_t end = 1 << random() % (most + 1);
      return static_cast<Index>(random() % end);
    };
    if (random() % 2 == 0) reports_left_ = up_to_power(6);
    is_short_ = random() % 3 == 0;
    context_.limits = LimitsOf(SmallLimits());
    if (is_short_) context_.limits.max_memory_bytes = estimate + up_to_power(15);
    context_.cancel = &cancel_;
    context_.on_progress = [this](const IterationStats&) {
      if (reports_left_-- == 0) cancel_ = true;
    };
    context_.reserve_memory = [this](Index bytes) {
      reserved_ += bytes;
      return true;
    };
  }

  const Context& context() const { return context_; }
  // Whether there was one.
  bool LiftCancel() { return cancel_.exchange(false); }

  // For work that has returned this status. Nothing if it has a result to look at.
  std::optional<Verdict> Judge(const absl::Status& status) const {
    if (reserved_ != 0) return Verdict{"it does not give back the memory that it reserved"};
    if (status.ok()) return std::nullopt;
    if (is_short_ && absl::IsResourceExhausted(status)) return Verdict{.ran_out_of_memory = true};
    if (IsBeyondFloat64(status) || IsOutsideTheLoss(status) || IsInTheMatrix(status))
      return Verdict{.refused = true};
    return Verdict{"it is admitted and then refused: " + status.ToString()};
  }

 private:
  Context context_;
  std::atomic<bool> cancel_ = false;
  Index reports_left_ = -1;
  bool is_short_ = false;
  Index reserved_ = 0;
};

bool IsInRange(Index estimate) {
  return estimate > 0 && estimate <= SmallLimits().max_memory_bytes;
}

// What is wrong with a solution, or nothing.
std::string FaultOf(const Solution& solution) {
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
  return "";
}

// The same for a path that was not interrupted.
std::string FaultOf(const Snapshot& path, const v1::Job& label) {
  const absl::StatusOr<Parts> parts = UnpackParts(Bytes::Own(Joined(path.packed)));
  if (path.status == v1::SOLVE_STATUS_TIME_LIMIT) return "";
  if (!parts.ok() || std::ssize(*parts) != label.parts() + 1) return "points are missing";
  for (Index k = 0; k < label.parts(); ++k) {
    const v1::PathPoint& point = (*parts)[k].event.point();
    if (point.index() != k) return "the points are out of order";
    const bool is_solved = point.outcome().status() == v1::SOLVE_STATUS_SOLVED;
    if (is_solved ? !(point.outcome().stats().gap() <= label.tolerance())
                  : path.status == v1::SOLVE_STATUS_SOLVED) {
      return "solved, but a point has no proof";
    }
  }
  return "";
}

template <typename Request>
void CheckOrAbort(const Request& request) {
  const Verdict verdict = CheckRequest(request);
  if (verdict.fault.empty()) return;
  std::fprintf(stderr, "%s\n%s\n", verdict.fault.c_str(), request.ShortDebugString().c_str());
  std::abort();
}

}  // namespace

Verdict CheckRequest(v1::SolveRequest request) {
  Decoder decoder = DecoderFor(request);
  const absl::StatusOr<CheckedSolve> solve =
      CheckSolve(decoder, request.problem(), request.options(), SmallLimits());
  if (!solve.ok()) return Refusal(solve.status());
  if (!IsInRange(solve->planned.memory_bytes)) return {"its memory estimate is out of range"};
  if (solve->label.description().empty()) return {"it has no description"};

  Ordeal ordeal(request, solve->planned.memory_bytes);
  Context context = ordeal.context();
  // A cancel then saves the methods' state.
  context.on_checkpoint = [](const Solution&) {};
  for (Solution checkpoint;; context.resume = &checkpoint) {
    const absl::StatusOr<Solution> solution =
        SolvePlanned(solve->problem, solve->options, solve->planned, context);
    if (const auto verdict = ordeal.Judge(solution.status())) return *verdict;
    const std::string fault = FaultOf(*solution);
    if (!fault.empty() || solution->status != SolveStatus::kCancelled) {
      return {.fault = fault,
              .solved = solution->status == SolveStatus::kSolved,
              .resumed = checkpoint.state.present()};
    }
    if (!ordeal.LiftCancel()) return {"it ends as cancelled without a cancel"};
    checkpoint = *Unpack(Bytes::Own(Joined(*Pack(*solution)) + Joined({PackState(*solution)})));
  }
}

Verdict CheckRequest(v1::SolvePathRequest request) {
  constexpr Index kMostPoints = 24;
  if (request.count() > kMostPoints) request.set_count(kMostPoints);
  Decoder decoder = DecoderFor(request);
  const absl::StatusOr<Work> work = PlanPathWork(decoder, request, SmallLimits());
  if (!work.ok()) return Refusal(work.status());
  if (!IsInRange(work->memory_bytes)) return {"its memory estimate is out of range"};

  Ordeal ordeal(request, work->memory_bytes);
  bool is_unusable = false;
  Host host{.context = ordeal.context(),
            .on_unusable_checkpoint = [&](const absl::Status&) { is_unusable = true; },
            .on_advance = [](Index) {},
            .offer_checkpoint = [](const auto& take) { take().IgnoreError(); }};
  while (true) {
    const absl::StatusOr<Snapshot> path = work->run(host);
    if (const auto verdict = ordeal.Judge(path.status())) return *verdict;
    if (is_unusable) return {"its checkpoint is refused"};
    if (!path->interrupted) {
      return {.fault = FaultOf(*path, work->label),
              .solved = path->status == v1::SOLVE_STATUS_SOLVED,
              .resumed = !host.checkpoint.view.empty()};
    }
    if (!ordeal.LiftCancel()) return {"it ends as cancelled without a cancel"};
    host.checkpoint = Bytes::Own(Joined(path->packed));
  }
}

// The input is tried as a request off the wire, or else as choices for a solve or a path.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const google::protobuf::LogSilencer quiet;
  const std::string_view choices(reinterpret_cast<const char*>(data), size);
  v1::SolveRequest request;
  if (request.ParseFromArray(data, static_cast<int>(size)) && request.has_problem()) {
    CheckOrAbort(request);
  } else if (size > 0 && data[0] % 5 == 4) {
    CheckOrAbort(RandomPathRequest(choices));
  } else {
    CheckOrAbort(RandomRequest(choices));
  }
  return 0;
}

}  // namespace pursuit::server
