#include "core/model/notes.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/kernels/arithmetic.h"
#include "core/model/spans.h"

namespace pursuit {
namespace {

constexpr std::size_t kMostNotes = 8;
constexpr std::size_t kMostRowsNamed = 5;
constexpr double kWideRange = 1e7;
constexpr const char* kAfterLimit =
    ". Raise the limit or the tolerance, or go on from this x and y as a warm start.";

}  // namespace

std::vector<std::string> NotesOn(const Instance& instance, const Certificate& certificate,
                                 const Proof& proof, SolveStatus status, double tolerance) {
  std::vector<std::string> notes;
  if (const Positions& rows = certificate.row_scale().rounding; !rows.empty()) {
    const std::size_t named = std::min(rows.size(), kMostRowsNamed);
    notes.push_back(absl::StrFormat(
        "Row %s%s of the matrix is only rounding error beside the others, as is its "
        "measurement, so it was ignored.",
        absl::StrJoin(rows.begin(), rows.begin() + named, ", row ", absl::AlphaNumFormatter()),
        named < rows.size() ? absl::StrFormat(" and each of %d more", rows.size() - named) : ""));
  }
  if (const Index rounded = instance.workspace->Get<Cancellation>().rounded; rounded >= 0) {
    notes.push_back(absl::StrFormat(
        "Column %d is a combination of the other columns of weight 0 to within rounding, and was "
        "taken to be exactly that. If it is meant to differ, centre it.",
        certificate.ColumnNumber(rounded)));
  }
  if (certificate.free_part().is_partly_unseen()) {
    notes.emplace_back(
        "The matrix maps a constant signal to zero, to within rounding, and total variation does "
        "not penalise it. So that constant is undetermined.");
  }
  if (status == SolveStatus::kSolved) return notes;
  if (const double range = certificate.WeightRange(); range > kWideRange) {
    notes.push_back(absl::StrFormat(
        "The weights differ by a factor of %.0e, which magnifies rounding. Make the tiny ones 0, "
        "and the huge ones only as large as it takes to hold their entries at 0.",
        range));
  }
  if (!(proof.measurement.rounding > tolerance / 2)) return notes;
  if (proof.column < 0) {
    notes.emplace_back(
        "Rounding in float64 is too large for a proof: the operator is nearly singular, or the "
        "data have a large offset. Subtract the offset, or allow for more noise, with a larger "
        "delta or mu.");
  } else {
    notes.push_back(absl::StrFormat(
        "Rounding in float64 is too large for a proof, most of all in column %d, which is very "
        "large or nearly a combination of other columns. Centre and rescale it, as by taking times "
        "from their mean before raising them to a power.",
        certificate.ColumnNumber(proof.column)));
  }
  return notes;
}

std::vector<std::string> NotesOnExactFit(View b) {
  const double rounding = 8 * kEpsilon * Norm2(b);
  const auto small = std::ranges::count_if(b, [=](double v) { return std::abs(v) <= rounding; });
  const auto zeros = std::ranges::count(b, 0.0);
  if (small == zeros || 2 * (small - zeros) < std::ssize(b) - zeros) return {};
  return {
      "Half or more of the measurements are under 2e-15 of the rest, and were taken for rounding "
      "error. If they are data, subtract the large values first."};
}

std::string AdviceOn(SolveStatus status, const IterationStats& stats) {
  const std::string reached =
      absl::StrFormat("a gap of %.2g and a violation of %.2g", stats.gap, stats.violation);
  switch (status) {
    case SolveStatus::kSolved:
      return "";
    case SolveStatus::kSmallChange:
    case SolveStatus::kSmallResidue:
      return "The stopping rule that was met proves nothing, and left " + reached +
             ". For a proof, stop on the gap.";
    case SolveStatus::kIterationLimit:
      return "The iteration limit left " + reached + kAfterLimit;
    case SolveStatus::kTimeLimit:
      return "The time limit left " + reached + kAfterLimit;
    case SolveStatus::kCancelled:
      return "The solve was cancelled with " + reached +
             ". To go on, give this x and y as a warm start.";
    case SolveStatus::kInfeasible:
      return "No signal meets the constraints, as y shows. Allow for more noise, with a larger "
             "delta or the lasso, or widen any bounds.";
    case SolveStatus::kNumericalError:
      return "The method could go no further in float64, and left " + reached +
             ". Raise the tolerance, or rescale the columns to similar norms.";
  }
  return "";
}

void AddNotes(const std::vector<std::string>& more, std::vector<std::string>& notes) {
  for (const std::string& note : more) {
    if (notes.size() < kMostNotes && std::ranges::count(notes, note) == 0) notes.push_back(note);
  }
}

}  // namespace pursuit
