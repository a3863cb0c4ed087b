#include "server/convert/problem.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"

namespace pursuit::server {
namespace {

// The fields that the first prior and the further ones have in common.
template <typename Spec, typename Api>
Spec DecodeNorm(Decoder& decoder, const std::string& path, const Api& prior) {
  Spec spec;
  spec.kind = decoder.Enum(path + ".kind", kPriorKinds, prior.kind());
  if (prior.has_weight()) spec.weight = prior.weight();
  spec.axes = decoder.Axes(path + ".axes", prior.axes());
  if (prior.has_levels()) spec.levels = prior.levels();
  spec.weights = decoder.Values(path + ".weights", prior.weights());
  spec.groups = decoder.Indices(path + ".groups", prior.groups(), Decoder::ListShape::kAny);
  spec.basis = decoder.Values(path + ".basis", prior.basis());
  return spec;
}

ModelSpec DecodeModel(Decoder& decoder, const v1::Model& model) {
  ModelSpec spec;
  spec.kind = decoder.Enum("model.kind", kModelKinds, model.kind());
  if (model.has_delta()) spec.delta = model.delta();
  if (model.has_sigma()) spec.sigma = model.sigma();
  if (model.has_mu()) spec.mu = model.mu();
  if (model.has_mu_ratio()) spec.mu_ratio = model.mu_ratio();
  if (model.has_nu()) spec.nu = model.nu();
  if (model.has_tau()) spec.tau = model.tau();
  spec.estimate_sigma = model.estimate_sigma();
  spec.loss = DecodeLoss(decoder, "model.loss", model.loss());
  spec.intercept = model.intercept();
  return spec;
}

// The operator's rows and columns, or else the shape of the measurements.
Shape SizeOf(const Problem& problem) {
  if (const auto* dense = std::get_if<DenseSpec>(&problem.op))
    return {dense->rows(), dense->columns()};
  if (const auto* hosted = std::get_if<HostedSpec>(&problem.op)) {
    return {hosted->rows, hosted->columns};
  }
  if (const auto* sparse = std::get_if<SparseSpec>(&problem.op)) {
    return {sparse->rows, sparse->columns};
  }
  if (const auto* caller = std::get_if<CallerSpec>(&problem.op)) {
    return {caller->rows, caller->columns};
  }
  if (const auto* sample = std::get_if<SampleSpec>(&problem.op)) {
    return {std::ssize(sample->rows), sample->n};
  }
  if (const auto* transform = std::get_if<TransformSpec>(&problem.op)) {
    const Index rows = std::max(transform->m, std::ssize(transform->rows));
    const Index of_rhs = problem.rhs.shape[0] == 1 ? problem.rhs.size() : problem.rhs.shape[0];
    return {rows > 0 ? rows : of_rhs, transform->n};
  }
  return problem.rhs.shape;
}

// A valid problem in a few words: "bp, wht 2458×8192".
std::string Describe(const v1::Problem& problem, const Problem& decoded) {
  std::string text = ShortName(v1::ModelKind_descriptor(), problem.model().kind()) + ", ";
  if (decoded.model.loss.kind != LossKind::kSquared)
    text += ShortName(v1::LossKind_descriptor(), problem.model().loss().kind()) + " loss, ";
  const auto name = [](PriorKind kind) {
    return ShortName(v1::PriorKind_descriptor(), ToApi(kPriorKinds, kind));
  };
  std::string priors = name(decoded.prior.kind);
  for (const PriorTerm& term : decoded.prior.plus) priors += " + " + name(term.kind);
  if (priors != "l1") text += priors + " prior, ";
  return absl::StrCat(text, Outline(problem.operator_()), " ", absl::StrJoin(SizeOf(decoded), "×"));
}

}  // namespace

LossSpec DecodeLoss(Decoder& decoder, const std::string& path, const v1::Loss& loss) {
  LossSpec spec;
  spec.kind = decoder.Enum(path + ".kind", kLossKinds, loss.kind());
  if (loss.has_parameter()) spec.parameter = loss.parameter();
  spec.sample_weights = decoder.Values(path + ".sample_weights", loss.sample_weights());
  spec.offset = decoder.Values(path + ".offset", loss.offset());
  return spec;
}

PriorSpec DecodePrior(Decoder& decoder, const v1::Prior& prior) {
  if (prior.plus_size() >= kMostPriors) {
    decoder.Fail(Invalid("prior.plus has ", prior.plus_size(),
                         " further priors, but may have at most ", kMostPriors - 1));
    return {};
  }
  auto spec = DecodeNorm<PriorSpec>(decoder, "prior", prior);
  spec.shape = decoder.Axes("prior.shape", prior.shape());
  spec.nonneg = prior.nonneg();
  spec.joint = prior.joint();
  spec.ridge = prior.ridge();
  for (const v1::PriorTerm& term : prior.plus()) {
    spec.plus.push_back(
        DecodeNorm<PriorTerm>(decoder, absl::StrCat("prior.plus[", spec.plus.size(), "]"), term));
  }
  spec.lower = decoder.Values("prior.lower", prior.lower());
  spec.upper = decoder.Values("prior.upper", prior.upper());
  return spec;
}

Options DecodeOptions(Decoder& decoder, const v1::Options& options, const Config& config) {
  Options decoded;
  decoder.Fail(CheckLabel("options.algorithm", options.algorithm()));
  if (!options.algorithm().empty()) decoded.algorithm = options.algorithm();
  if (options.has_tolerance()) decoded.tolerance = options.tolerance();
  decoded.stop = decoder.Enum("options.stop", kStopRules, options.stop());
  if (options.has_max_iterations()) decoded.max_iterations = options.max_iterations();
  if (options.has_time_limit_seconds()) decoded.time_limit_seconds = options.time_limit_seconds();
  // A NaN stays, for the core to refuse.
  if (config.max_solve_seconds > 0 &&
      decoded.time_limit_seconds.value_or(INFINITY) > config.max_solve_seconds) {
    decoded.time_limit_seconds = config.max_solve_seconds;
  }
  decoded.warm_start = decoder.Values("options.warm_start", options.warm_start());
  decoded.warm_start_dual = decoder.Values("options.warm_start_dual", options.warm_start_dual());
  if (options.has_threads()) decoded.threads = std::min(options.threads(), AvailableCores());
  decoded.debias = options.debias();
  decoded.reweight = options.reweight();
  return decoded;
}

Limits LimitsOf(const Config& config) {
  return {.max_entries = config.max_entries, .max_memory_bytes = config.max_memory_bytes};
}

absl::Status NameLimitFlags(const absl::Status& error, const Config& config) {
  const auto says = [&](const char* words) { return absl::StrContains(error.message(), words); };
  if (!absl::IsResourceExhausted(error) || says("--max-")) return error;
  if (says(" MiB of memory")) return OverLimit(config, "--max-memory", error.message());
  if (says(" entries")) return OverLimit(config, "--max-entries", error.message());
  return error;
}

absl::StatusOr<CheckedSolve> CheckSolve(Decoder& decoder, const v1::Problem& problem,
                                        const v1::Options& options, const Config& config) {
  CheckedSolve solve;
  solve.problem.op = DecodeOperator(decoder, problem.operator_(), config);
  solve.problem.prior = DecodePrior(decoder, problem.prior());
  solve.problem.model = DecodeModel(decoder, problem.model());
  solve.problem.rhs = decoder.Values("rhs", problem.rhs());
  solve.options = DecodeOptions(decoder, options, config);
  PURSUIT_TRY(decoder.status());
  // An embedded service has no queue, so the solve's own refusal comes as soon.
  PURSUIT_TRY_ASSIGN(solve.planned,
                     PlanSolve(solve.problem, solve.options, LimitsOf(config), !config.embedded));
  solve.label.set_kind(v1::JOB_KIND_SOLVE);
  solve.label.set_description(Describe(problem, solve.problem));
  solve.label.set_tolerance(solve.planned.tolerance);
  solve.label.set_parts(solve.planned.problems);
  return solve;
}

std::string ShortName(const google::protobuf::EnumDescriptor* type, int value, char separator) {
  const auto* known = type->FindValueByNumber(value);
  if (value == 0 || known == nullptr) return "";
  // Every enum's first value is its prefix and UNSPECIFIED.
  std::string name = known->name().substr(type->value(0)->name().rfind('_') + 1);
  std::ranges::replace(name, '_', separator);
  return absl::AsciiStrToLower(name);
}

}  // namespace pursuit::server
