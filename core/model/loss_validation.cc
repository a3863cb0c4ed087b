#include "core/model/loss_validation.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "absl/strings/str_join.h"
#include "core/functions/losses/loss.h"
#include "core/kernels/arithmetic.h"
#include "core/operators/checks.h"

namespace pursuit {
namespace {

// A loss takes its data in the caller's units, where sums of their squares must stay in range.
constexpr double kLargestValue = 1e60;
// Beyond this, the rounding of a count's logarithm is no longer small beside its noise.
constexpr double kLargestCount = 1e16;
constexpr double kLargestWeight = 1e20;
constexpr const char* kWeights = "model.loss.sample_weights";
constexpr const char* kOffset = "model.loss.offset";

absl::Status CheckScope(const Problem& problem, const Options& options, const ProblemInfo& info) {
  const ModelSpec& model = problem.model;
  const bool squared = model.loss.kind == LossKind::kSquared;
  const char* name = LossOf(model.loss.kind).name;
  if (!squared && model.kind != ModelKind::kLasso) {
    return Invalid("model.loss is %s, which does not apply to %s: use lasso", name,
                   ModelName(model.kind));
  }
  const std::pair<const char*, bool> extras[] = {{kWeights, model.loss.sample_weights.present()},
                                                 {kOffset, model.loss.offset.present()},
                                                 {"model.intercept", model.intercept}};
  for (const auto& [field, given] : extras) {
    if (given && model.kind != ModelKind::kLasso && model.kind != ModelKind::kBpdn)
      return Invalid("%s does not apply to %s: use lasso or bpdn", field, ModelName(model.kind));
  }
  if (squared && !model.intercept) return absl::OkStatus();
  const std::string subject = squared ? "model.intercept" : absl::StrFormat("model.loss %s", name);
  if (info.is_complex) return Invalid("%s needs a real operator, prior and rhs", subject);
  if (options.debias)
    return Invalid("options.debias is not available with %s: leave it out", subject);
  if (model.intercept && info.planes() > 1) {
    return Invalid(
        "model.intercept is one number, but prior.joint ties %d columns: centre them and the "
        "matrix instead",
        info.columns);
  }
  return absl::OkStatus();
}

absl::Status CheckParameter(const LossSpec& loss) {
  const LossEntry& entry = LossOf(loss.kind);
  if (entry.parameter == nullptr) {
    if (!loss.parameter) return absl::OkStatus();
    return Invalid("model.loss.parameter does not apply to %s: leave it out", entry.name);
  }
  if (!loss.parameter) {
    return Invalid("model.loss.parameter is missing, and %s needs it as its %s, as in %s:0.5",
                   entry.name, entry.parameter, entry.name);
  }
  if (*loss.parameter > entry.range.lower && *loss.parameter < entry.range.upper)
    return absl::OkStatus();
  return Invalid("model.loss.parameter is %g, but the %s of %s must be above %g and below %g",
                 *loss.parameter, entry.parameter, entry.name, entry.range.lower,
                 entry.range.upper);
}

// An array with a value for each measurement: flat, or in the measurements' shape.
absl::Status CheckPerMeasurement(const Array& array, const char* field, const Shape& shape) {
  const auto sides = [](Shape lengths) {
    std::erase(lengths, 1);
    return lengths;
  };
  if (array.size() == EntriesOf(shape) &&
      (sides(array.shape).size() <= 1 || sides(array.shape) == sides(shape))) {
    return absl::OkStatus();
  }
  return Invalid("%s has shape %s, but it needs one value for each measurement: %s", field,
                 ShapeText(array.shape), ShapeText(shape));
}

absl::Status CheckWeights(const Array& weights, const ProblemInfo& info) {
  if (!weights.present()) return absl::OkStatus();
  PURSUIT_RETURN_IF_ERROR(CheckValues(weights, kWeights));
  if (weights.is_complex) return Invalid("%s is complex, but weights must be real", kWeights);
  PURSUIT_RETURN_IF_ERROR(CheckPerMeasurement(weights, kWeights, info.op.output_shape));
  double largest = 0;
  for (Index i = 0; i < weights.size(); ++i) {
    const double weight = weights.values[i];
    if (weight < 0)
      return Invalid("%s[%d] is %g, but weights must not be negative", kWeights, i, weight);
    if (!info.op.mask.present() || info.op.mask[i]) largest = std::max(largest, weight);
  }
  if (largest == 0) return Invalid("%s is all zero, which leaves nothing to fit", kWeights);
  if (largest <= kLargestWeight && largest >= 1 / kLargestWeight) return absl::OkStatus();
  return Invalid("%s reaches %g, but its largest must be from %g to %g: change its units", kWeights,
                 largest, 1 / kLargestWeight, kLargestWeight);
}

absl::Status CheckOffset(const Problem& problem, const ProblemInfo& info) {
  const Array& offset = problem.model.loss.offset;
  if (!offset.present()) return absl::OkStatus();
  PURSUIT_RETURN_IF_ERROR(CheckValues(offset, kOffset));
  if (offset.is_complex && !info.is_complex)
    return Invalid("%s is complex, but the operator and the measurements are real", kOffset);
  if (MaxAbs(offset.values) > kLargestValue) {
    return Invalid("%s reaches %g, but it must be within %g: change its units", kOffset,
                   MaxAbs(offset.values), kLargestValue);
  }
  if (offset.size() == 1 || offset.shape == problem.rhs.shape) return absl::OkStatus();
  return CheckPerMeasurement(offset, kOffset, info.op.output_shape);
}

// Calls body(place in rhs, weight) for what is measured, until that returns an error.
template <typename Body>
absl::Status ForEachMeasured(const Problem& problem, const ProblemInfo& info, Body body) {
  const Array& weights = problem.model.loss.sample_weights;
  for (Index i = 0; i < problem.rhs.size() / info.columns; ++i) {
    if (info.op.mask.present() && !info.op.mask[i]) continue;
    for (Index k = i * info.columns; k < (i + 1) * info.columns; ++k)
      PURSUIT_RETURN_IF_ERROR(body(k, weights.present() ? weights.values[i] : 1));
  }
  return absl::OkStatus();
}

absl::Status CheckLabels(const Problem& problem, const ProblemInfo& info, const char* name) {
  std::set<double> labels;
  PURSUIT_RETURN_IF_ERROR(ForEachMeasured(problem, info, [&](Index k, double) {
    labels.insert(problem.rhs.values[k]);
    if (labels.size() <= 2) return absl::OkStatus();
    return Invalid("rhs has the labels %s and perhaps more, but %s takes two",
                   absl::StrJoin(labels, ", "), name);
  }));
  if (labels.size() == 2) return absl::OkStatus();
  return Invalid("rhs has one class only, %g, but %s needs two", *labels.begin(), name);
}

// On a large sparse matrix, weighted squares lose the methods that keep columns sparse. As a loss
// they have proximal Newton steps, which do.
bool SquaresGoAsLoss(const Problem& problem, const Options& options, const ProblemInfo& info) {
  constexpr Index kSmallSupport = Index{1} << 22;
  const auto* sparse = std::get_if<SparseSpec>(&problem.op);
  if (sparse == nullptr || !problem.model.loss.sample_weights.present()) return false;
  const double size = MaxAbs(problem.rhs.values);
  return sparse->rows * std::min(sparse->rows, sparse->columns) > kSmallSupport &&
         problem.model.kind == ModelKind::kLasso && options.algorithm == "auto" &&
         !options.debias && info.planes() == 1 && info.columns == 1 && size < 1e30 && size > 1e-30;
}

}  // namespace

absl::Status CheckResponse(const Problem& problem, const ProblemInfo& info) {
  const LossEntry& entry = LossOf(problem.model.loss.kind);
  if (entry.make == nullptr) return absl::OkStatus();
  const bool labels = entry.data == LossEntry::Data::kLabels;
  if (labels) PURSUIT_RETURN_IF_ERROR(CheckLabels(problem, info, entry.name));
  // Of what has weight in each column.
  std::vector<Loss::Range> ranges(info.columns, {HUGE_VAL, -HUGE_VAL});
  PURSUIT_RETURN_IF_ERROR(ForEachMeasured(problem, info, [&](Index k, double weight) {
    const double b = problem.rhs.values[k];
    if (weight == 0) return absl::OkStatus();
    Loss::Range& range = ranges[k % info.columns];
    range = {std::min(range.lower, b), std::max(range.upper, b)};
    if (entry.data != LossEntry::Data::kCounts || b == 0 || b >= 1 / kLargestValue)
      return absl::OkStatus();
    return Invalid("rhs[%d] is %g, but %s takes counts, which must be 0 or %s", k, b, entry.name,
                   b < 0 ? "more" : "at least 1e-60");
  }));
  const LossPtr loss = entry.make(problem.model.loss.parameter.value_or(0));
  for (Index k = 0; k < info.columns; ++k) {
    const auto [least, most] = ranges[k];
    const std::string subject = info.columns > 1 ? absl::StrFormat("rhs's column %d", k) : "rhs";
    const double size = std::max(-least, most);
    const double limit = entry.data == LossEntry::Data::kCounts ? kLargestCount : kLargestValue;
    if (!labels && (size > limit || (size > 0 && size < 1 / kLargestValue))) {
      return Invalid("%s reaches %g, but for %s its largest must be from %g to %g", subject, size,
                     entry.name, 1 / kLargestValue, limit);
    }
    // An intercept comes to rest only where the slopes can cancel.
    const bool one_sided = least == most && (labels || loss->Slopes(most).upper == 0);
    if (!problem.model.intercept || !one_sided) continue;
    return Invalid("%s %s%s, so under %s the best intercept is infinite: leave the intercept out",
                   subject, labels ? "has one class only" : "is all zero",
                   problem.model.loss.sample_weights.present() ? " where it has weight" : "",
                   entry.name);
  }
  return absl::OkStatus();
}

absl::Status CheckLoss(const Problem& problem, const Options& options, ProblemInfo& info) {
  const ModelSpec& model = problem.model;
  PURSUIT_RETURN_IF_ERROR(CheckScope(problem, options, info));
  PURSUIT_RETURN_IF_ERROR(CheckParameter(model.loss));
  PURSUIT_RETURN_IF_ERROR(CheckWeights(model.loss.sample_weights, info));
  PURSUIT_RETURN_IF_ERROR(CheckOffset(problem, info));
  PURSUIT_RETURN_IF_ERROR(CheckResponse(problem, info));

  const bool squared = model.loss.kind == LossKind::kSquared;
  const bool weighted = model.loss.sample_weights.present();
  info.has_loss = !squared || SquaresGoAsLoss(problem, options, info);
  if (squared && !weighted && !model.intercept) return absl::OkStatus();
  if (!info.has_loss)
    info.op.orthonormal_rows = info.op.orthonormal_columns = info.op.has_spectrum = false;
  // A fit's vectors, and those of the operator's weights and means.
  info.op.bytes += 8 * (8 * problem.rhs.size() + EntriesOf(info.signal_shape));
  return absl::OkStatus();
}

}  // namespace pursuit
