#include "server/convert/problem.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "core/solve.h"

namespace pursuit::server {
namespace {

using ListShape = Decoder::ListShape;

TransformSpec DecodeTransform(Decoder& decoder, const v1::TransformOperator& transform) {
  TransformSpec spec;
  spec.kind = decoder.Enum("operator.transform.kind", kTransformKinds, transform.kind());
  spec.n = transform.n();
  if (transform.has_seed()) spec.seed = transform.seed();
  spec.m = transform.m();
  spec.no_permute = transform.no_permute();
  spec.rows = decoder.Indices("operator.transform.rows", transform.rows());
  spec.columns = decoder.Indices("operator.transform.columns", transform.columns());
  spec.sequency = transform.sequency();
  return spec;
}

SparseSpec DecodeSparse(Decoder& decoder, const v1::SparseOperator& sparse) {
  SparseSpec spec;
  spec.rows = sparse.rows();
  spec.columns = sparse.columns();
  spec.row_starts = decoder.Indices("operator.sparse.row_starts", sparse.row_starts());
  spec.column_indices = decoder.Indices("operator.sparse.column_indices", sparse.column_indices(),
                                        ListShape::kVectorOrEmpty);
  spec.values = decoder.Values("operator.sparse.values", sparse.values());
  return spec;
}

Shape DecodeShape(Decoder& decoder, const char* path,
                  const google::protobuf::RepeatedField<std::int64_t>& shape) {
  if (shape.size() <= 8) return {shape.begin(), shape.end()};
  decoder.Fail(Invalid(path, " has ", shape.size(), " axes, but must have 1 or 2"));
  return {};
}

BlurSpec DecodeBlur(Decoder& decoder, const v1::BlurOperator& blur) {
  return {decoder.Values("operator.blur.kernel", blur.kernel()),
          decoder.Enum("operator.blur.boundary", kBoundaries, blur.boundary()),
          DecodeShape(decoder, "operator.blur.shape", blur.shape())};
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
  return spec;
}

// The operator's rows and columns, or else the shape of the measurements.
Shape SizeOf(const Problem& problem) {
  if (const auto* dense = std::get_if<DenseSpec>(&problem.op)) return dense->matrix.shape;
  if (const auto* hosted = std::get_if<HostedSpec>(&problem.op)) {
    return {hosted->rows, hosted->columns};
  }
  if (const auto* sparse = std::get_if<SparseSpec>(&problem.op)) {
    return {sparse->rows, sparse->columns};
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

}  // namespace

OperatorSpec DecodeOperator(Decoder& decoder, const v1::Operator& op, const Config& config) {
  switch (op.kind_case()) {
    case v1::Operator::kDense:
      return decoder.DenseMatrix("operator.dense.matrix", op.dense().matrix(), config);
    case v1::Operator::kSparse:
      return DecodeSparse(decoder, op.sparse());
    case v1::Operator::kTransform:
      return DecodeTransform(decoder, op.transform());
    case v1::Operator::kSample:
      return SampleSpec{op.sample().n(),
                        decoder.Indices("operator.sample.rows", op.sample().rows())};
    case v1::Operator::kBlur:
      return DecodeBlur(decoder, op.blur());
    case v1::Operator::kMask:
      return MaskSpec{decoder.Values("operator.mask.mask", op.mask().mask())};
    case v1::Operator::kFourier:
      return FourierSpec{decoder.Values("operator.fourier.mask", op.fourier().mask())};
    case v1::Operator::KIND_NOT_SET:
      break;
  }
  std::vector<std::string> kinds;
  const auto* oneof = v1::Operator::descriptor()->oneof_decl(0);
  kinds.reserve(oneof->field_count());
  for (int i = 0; i < oneof->field_count(); ++i) kinds.push_back(oneof->field(i)->name());
  decoder.Fail(Invalid("operator is not set, but must be one of ", absl::StrJoin(kinds, ", ")));
  return {};
}

PriorSpec DecodePrior(Decoder& decoder, const v1::Prior& prior) {
  PriorSpec spec;
  spec.kind = decoder.Enum("prior.kind", kPriorKinds, prior.kind());
  spec.shape = DecodeShape(decoder, "prior.shape", prior.shape());
  spec.weights = decoder.Values("prior.weights", prior.weights());
  spec.nonneg = prior.nonneg();
  spec.groups = decoder.Indices("prior.groups", prior.groups(), ListShape::kAny);
  spec.joint = prior.joint();
  spec.ridge = prior.ridge();
  spec.basis = decoder.Values("prior.basis", prior.basis());
  if (prior.has_levels()) spec.levels = prior.levels();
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

absl::Status NameLimitFlags(const absl::Status& verdict) {
  if (!absl::IsResourceExhausted(verdict) || absl::StrContains(verdict.message(), "--max-")) {
    return verdict;
  }
  return OverLimit(
      absl::StrContains(verdict.message(), "memory") ? "--max-memory" : "--max-entries",
      verdict.message());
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
  const absl::StatusOr<SolveSize> size = PlanSolve(solve.problem, solve.options, LimitsOf(config));
  PURSUIT_TRY(NameLimitFlags(size.status()));
  solve.memory_bytes = size->memory_bytes;
  solve.entries = size->entries;
  return solve;
}

std::string Describe(const v1::Problem& problem, const Problem& decoded) {
  const v1::Operator& op = problem.operator_();
  std::string text = ShortName(v1::ModelKind_descriptor(), problem.model().kind()) + ", ";
  if (decoded.prior.kind != PriorKind::kL1) {
    text += ShortName(v1::PriorKind_descriptor(), problem.prior().kind()) + " prior, ";
  }
  text += op.has_transform()
              ? ShortName(v1::TransformKind_descriptor(), op.transform().kind())
              : v1::Operator::descriptor()->FindFieldByNumber(op.kind_case())->name();
  return absl::StrCat(text, " ", absl::StrJoin(SizeOf(decoded), "×"));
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
