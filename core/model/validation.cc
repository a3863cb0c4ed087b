#include "core/model/validation.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "core/model/loss_validation.h"
#include "core/model/noise.h"
#include "core/model/prior_validation.h"
#include "core/model/response.h"
#include "core/operators/checks.h"

namespace pursuit {
namespace {

constexpr int kMostThreads = 1024;
constexpr int kMostReweightings = 100;

struct Parameter {
  const char* name;
  std::optional<double> ModelSpec::*value;
  bool may_be_zero;
  std::vector<ModelKind> models;
};

absl::Status CheckModel(const ModelSpec& model) {
  using enum ModelKind;
  static const auto* const kParameters = new std::vector<Parameter>{
      {"delta", &ModelSpec::delta, true, {kBpdn, kBpL1}},
      {"sigma", &ModelSpec::sigma, true, {kBpdn}},
      {"mu", &ModelSpec::mu, false, {kLasso}},
      {"mu_ratio", &ModelSpec::mu_ratio, false, {kLasso}},
      {"nu", &ModelSpec::nu, false, {kL1L1}},
      {"tau", &ModelSpec::tau, false, {kL1Ball}},
  };
  std::string wanted;
  for (const Parameter& parameter : *kParameters) {
    if (std::ranges::count(parameter.models, model.kind) == 0) continue;
    wanted.append(wanted.empty() ? "model." : " or model.").append(parameter.name);
  }
  if (model.estimate_sigma && model.kind != kBpdn) {
    return Invalid("model.estimate_sigma does not apply to %s: use bpdn", ModelName(model.kind));
  }
  int given = model.estimate_sigma ? 1 : 0;
  for (const Parameter& parameter : *kParameters) {
    const std::optional<double>& value = model.*parameter.value;
    if (!value) continue;
    ++given;
    if (std::ranges::count(parameter.models, model.kind) == 0) {
      return Invalid("model.%s does not apply to %s, which takes %s", parameter.name,
                     ModelName(model.kind), wanted.empty() ? "no parameter" : wanted);
    }
    if (!std::isfinite(*value) || *value < 0 || (*value == 0 && !parameter.may_be_zero)) {
      return Invalid("model.%s is %g, but it must be finite and %s", parameter.name, *value,
                     parameter.may_be_zero ? "at least 0" : "above 0");
    }
  }
  if (given > 1 && model.estimate_sigma) {
    return Invalid("model.estimate_sigma takes the place of %s: give only one", wanted);
  }
  if (given > 1) return Invalid("%s must be given, not both", wanted);
  if (given == 1 || wanted.empty()) return absl::OkStatus();
  return Invalid("%s is missing, and %s needs it", wanted, ModelName(model.kind));
}

absl::Status CheckNoiseEstimate(const Problem& problem, const ProblemInfo& info) {
  if (!problem.model.estimate_sigma) return absl::OkStatus();
  if (!std::holds_alternative<BlurSpec>(problem.op) &&
      !std::holds_alternative<MaskSpec>(problem.op)) {
    return Invalid(
        "model.estimate_sigma needs the blur or the mask operator, whose measurements are a "
        "picture: give model.sigma or model.delta");
  }
  if (CanEstimateNoise(info.op.output_shape, info.op.mask)) return absl::OkStatus();
  return Invalid(
      "model.estimate_sigma needs more neighbouring pixels than were measured: give model.sigma or "
      "model.delta");
}

absl::Status CheckGuess(const Array& guess, const char* field, Index entries,
                        const ProblemInfo& info) {
  if (!guess.present()) return absl::OkStatus();
  PURSUIT_RETURN_IF_ERROR(CheckValues(guess, field));
  if (guess.size() != entries * info.columns ||
      (info.columns > 1 && guess.shape.back() != info.columns)) {
    return Invalid("%s has shape %s, but it must have the result's, %s", field,
                   ShapeText(guess.shape),
                   ShapeText(info.columns > 1 ? Shape{entries, info.columns} : Shape{entries}));
  }
  if (!guess.is_complex || info.is_complex) return absl::OkStatus();
  return Invalid("%s is complex, but the operator and the measurements are real", field);
}

absl::Status CheckOptions(const Options& options, const ProblemInfo& info) {
  PURSUIT_RETURN_IF_ERROR(CheckRunOptions(options));
  PURSUIT_RETURN_IF_ERROR(
      CheckGuess(options.warm_start, "options.warm_start", EntriesOf(info.signal_shape), info));
  return CheckGuess(options.warm_start_dual, "options.warm_start_dual",
                    EntriesOf(info.op.output_shape), info);
}

}  // namespace

absl::Status CheckRunOptions(const Options& options) {
  if (options.tolerance && !(*options.tolerance > 0 && *options.tolerance < 1)) {
    return Invalid("options.tolerance is %g, but it is relative, so it must be between 0 and 1",
                   *options.tolerance);
  }
  if (options.max_iterations < 0) {
    return Invalid("options.max_iterations is %d, but it must not be negative",
                   options.max_iterations);
  }
  if (options.time_limit_seconds && !(*options.time_limit_seconds > 0)) {
    return Invalid("options.time_limit_seconds is %g, but it must be above 0",
                   *options.time_limit_seconds);
  }
  if (options.threads < 1 || options.threads > kMostThreads) {
    return Invalid("options.threads is %d, but it must be from 1 to %d", options.threads,
                   kMostThreads);
  }
  if (options.reweight < 0 || options.reweight > kMostReweightings) {
    return Invalid("options.reweight is %d, but it must be from 0 to %d", options.reweight,
                   kMostReweightings);
  }
  return absl::OkStatus();
}

const char* ModelName(ModelKind kind) {
  constexpr const char* kNames[] = {"bp", "bpdn", "lasso", "l1l1", "bp-l1", "l1-ball"};
  return kNames[static_cast<int>(kind)];
}

absl::Status CheckMeasured(const Array& array, const BroadcastMask& mask, std::string_view field) {
  absl::Status finite = CheckValues(array, field);
  if (finite.ok() || !mask.present()) return finite;
  std::vector<double> measured(array.values.begin(), array.values.end());
  const Index each = std::ssize(measured) / mask.size();
  for (Index i = 0; i < mask.size(); ++i) {
    if (!mask[i]) std::fill_n(&measured[i * each], each, 0.0);
  }
  return CheckValues(Array::Own(array.shape, std::move(measured), array.is_complex), field);
}

Index VectorLength(const Array& array) {
  return array.shape.size() == 2 && array.shape[0] == 1 ? array.shape[1] : array.shape[0];
}

absl::StatusOr<ProblemInfo> CheckProblem(const Problem& problem, const Options& options,
                                         const Limits& limits, bool scan_matrix) {
  PURSUIT_RETURN_IF_ERROR(CheckModel(problem.model));
  PURSUIT_RETURN_IF_ERROR(CheckShape(problem.rhs, "rhs"));
  const absl::StatusOr<OperatorInfo> op = DescribeOperator(
      problem.op, {limits, VectorLength(problem.rhs), scan_matrix, problem.rhs.shape,
                   problem.prior.shape, &problem.rhs, Response::IsNeeded(problem.model)});
  if (!op.ok()) return op.status();
  const absl::StatusOr<Index> columns =
      CountOperands(problem.rhs, *op, op->output_shape, "rhs", "the operator's output has shape");
  if (!columns.ok()) return columns.status();
  PURSUIT_RETURN_IF_ERROR(CheckMeasured(problem.rhs, op->mask, "rhs"));
  PURSUIT_RETURN_IF_ERROR(CheckLength(EntriesOf({EntriesOf(op->input_shape), *columns}),
                                      "rhs's columns times the signal's length", limits));
  PURSUIT_RETURN_IF_ERROR(CheckLength(problem.rhs.size(), "rhs's size", limits));

  ProblemInfo info{.op = *op, .columns = *columns, .joint = problem.prior.joint};
  info.is_complex = op->is_complex || problem.rhs.is_complex;
  PURSUIT_RETURN_IF_ERROR(CheckPriors(problem, options, limits, info));
  PURSUIT_RETURN_IF_ERROR(CheckLoss(problem, options, info));
  PURSUIT_RETURN_IF_ERROR(CheckNoiseEstimate(problem, info));
  PURSUIT_RETURN_IF_ERROR(CheckOptions(options, info));
  return info;
}

}  // namespace pursuit
