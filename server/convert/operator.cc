#include "server/convert/operator.h"

#include <algorithm>
#include <vector>

#include "absl/strings/str_join.h"
#include "server/convert/problem.h"

namespace pursuit::server {
namespace {

// Null if the kind is not set.
const google::protobuf::FieldDescriptor* KindOf(const v1::Operator& op) {
  return v1::Operator::descriptor()->FindFieldByNumber(op.kind_case());
}

// Every kind that is made of others has them in `parts`.
std::vector<const v1::Operator*> PartsOf(const v1::Operator& op) {
  const auto* kind = KindOf(op);
  const auto* field = kind == nullptr ? nullptr : kind->message_type()->FindFieldByName("parts");
  if (field == nullptr) return {};
  const auto& holder = v1::Operator::GetReflection()->GetMessage(op, kind);
  std::vector<const v1::Operator*> parts(holder.GetReflection()->FieldSize(holder, field));
  for (int i = 0; i < std::ssize(parts); ++i) {
    parts[i] = &dynamic_cast<const v1::Operator&>(
        holder.GetReflection()->GetRepeatedMessage(holder, field, i));
  }
  return parts;
}

absl::Status CheckTreeSize(const v1::Operator& root) {
  Index count = 0;
  int depth = 0;
  for (std::vector<const v1::Operator*> level = {&root}; !level.empty(); ++depth) {
    count += std::ssize(level);
    std::vector<const v1::Operator*> below;
    for (const v1::Operator* op : level) std::ranges::copy(PartsOf(*op), std::back_inserter(below));
    level = std::move(below);
  }
  if (depth > kMostTreeDepth) {
    return Invalid("operator is a tree of depth ", depth, ", but it may be at most ",
                   kMostTreeDepth, " deep: give a product or a sum all its parts at once");
  }
  if (count > kMostTreeParts) {
    return Invalid("operator is a tree of ", count, " parts, but it may have at most ",
                   kMostTreeParts, ": join small blocks into a sparse matrix, or use along");
  }
  return absl::OkStatus();
}

std::string NameOf(const v1::Operator& op) {
  return op.has_transform() ? ShortName(v1::TransformKind_descriptor(), op.transform().kind())
                            : KindOf(op)->name();
}

TransformSpec DecodeTransform(Decoder& decoder, const std::string& path,
                              const v1::TransformOperator& transform) {
  TransformSpec spec;
  spec.kind = decoder.Enum(path + ".kind", kTransformKinds, transform.kind());
  spec.n = transform.n();
  if (transform.has_seed()) spec.seed = transform.seed();
  spec.m = transform.m();
  spec.no_permute = transform.no_permute();
  spec.rows = decoder.Indices(path + ".rows", transform.rows());
  spec.columns = decoder.Indices(path + ".columns", transform.columns());
  spec.sequency = transform.sequency();
  spec.whole = transform.whole();
  return spec;
}

WaveletSpec DecodeWavelet(Decoder& decoder, const std::string& path,
                          const v1::WaveletOperator& wavelet) {
  WaveletSpec spec;
  spec.kind = decoder.Enum(path + ".kind", kPriorKinds, wavelet.kind());
  spec.shape = decoder.Axes(path + ".shape", wavelet.shape());
  if (wavelet.has_levels()) spec.levels = wavelet.levels();
  spec.axes = decoder.Axes(path + ".axes", wavelet.axes());
  return spec;
}

absl::Status KindIsMissing(const std::string& path) {
  std::vector<std::string> kinds;
  const auto* oneof = v1::Operator::descriptor()->oneof_decl(0);
  kinds.reserve(oneof->field_count());
  for (int i = 0; i < oneof->field_count(); ++i) kinds.push_back(oneof->field(i)->name());
  return Invalid(path, " is not set, but must be one of ", absl::StrJoin(kinds, ", "));
}

OperatorSpec DecodePart(Decoder& decoder, const std::string& above, const v1::Operator& op,
                        const Config& config) {
  if (KindOf(op) == nullptr) {
    decoder.Fail(KindIsMissing(above));
    return {};
  }
  const std::string path = absl::StrCat(above, ".", KindOf(op)->name());
  std::vector<OperatorPart> parts;
  for (const v1::Operator* part : PartsOf(op)) {
    parts.push_back(
        {DecodePart(decoder, absl::StrCat(path, ".parts[", parts.size(), "]"), *part, config)});
  }
  switch (op.kind_case()) {
    case v1::Operator::kDense:
      return decoder.DenseMatrix(path + ".matrix", op.dense(), config);
    case v1::Operator::kSparse:
      return decoder.SparseMatrix(path, op.sparse());
    case v1::Operator::kTransform:
      return DecodeTransform(decoder, path, op.transform());
    case v1::Operator::kSample:
      return SampleSpec{op.sample().n(), decoder.Indices(path + ".rows", op.sample().rows())};
    case v1::Operator::kBlur:
      return BlurSpec{decoder.Values(path + ".kernel", op.blur().kernel()),
                      decoder.Enum(path + ".boundary", kBoundaries, op.blur().boundary()),
                      decoder.Axes(path + ".shape", op.blur().shape())};
    case v1::Operator::kMask:
      return MaskSpec{decoder.Values(path + ".mask", op.mask().mask()),
                      decoder.Axes(path + ".shape", op.mask().shape())};
    case v1::Operator::kFourier:
      return FourierSpec{decoder.Values(path + ".mask", op.fourier().mask()),
                         decoder.Axes(path + ".shape", op.fourier().shape()),
                         decoder.Values(path + ".coils", op.fourier().coils())};
    case v1::Operator::kNufft:
      return NufftSpec{decoder.Values(path + ".points", op.nufft().points()),
                       decoder.Axes(path + ".shape", op.nufft().shape()),
                       decoder.Values(path + ".coils", op.nufft().coils())};
    case v1::Operator::kRadon:
      return RadonSpec{decoder.Values(path + ".degrees", op.radon().degrees()),
                       decoder.Axes(path + ".shape", op.radon().shape()), op.radon().detectors(),
                       op.radon().has_center() ? std::optional(op.radon().center()) : std::nullopt};
    case v1::Operator::kIdentity:
      return IdentitySpec{op.identity().n()};
    case v1::Operator::kDiagonal:
      return DiagonalSpec{decoder.Values(path + ".values", op.diagonal().values())};
    case v1::Operator::kWavelet:
      return DecodeWavelet(decoder, path, op.wavelet());
    case v1::Operator::kCaller:
      return decoder.Caller(path, op.caller());
    case v1::Operator::kProduct:
      return ProductSpec{std::move(parts)};
    case v1::Operator::kSum:
      return SumSpec{std::move(parts)};
    case v1::Operator::kStack:
      return StackSpec{decoder.Enum(path + ".kind", kStackKinds, op.stack().kind()),
                       std::move(parts)};
    case v1::Operator::kScaled:
      return ScaledSpec{{op.scaled().factor(), op.scaled().factor_imaginary()}, std::move(parts)};
    case v1::Operator::kAdjoint:
      return AdjointSpec{std::move(parts)};
    case v1::Operator::kAlong:
      return AlongSpec{decoder.Axes(path + ".shape", op.along().shape()), op.along().axis(),
                       std::move(parts)};
    case v1::Operator::KIND_NOT_SET:
      break;
  }
  return {};
}

}  // namespace

OperatorSpec DecodeOperator(Decoder& decoder, const v1::Operator& op, const Config& config) {
  decoder.Fail(CheckTreeSize(op));
  return decoder.status().ok() ? DecodePart(decoder, "operator", op, config) : OperatorSpec();
}

bool HasCaller(const v1::Operator& op) {
  return op.has_caller() || std::ranges::any_of(PartsOf(op), [](const v1::Operator* part) {
           return HasCaller(*part);
         });
}

std::string Outline(const v1::Operator& op) {
  constexpr std::size_t kMostNamed = 4;
  std::vector<std::string> names;
  for (const v1::Operator* part : PartsOf(op)) {
    if (names.size() <= kMostNamed)
      names.push_back(names.size() < kMostNamed ? NameOf(*part) : "…");
  }
  return names.empty() ? NameOf(op)
                       : absl::StrCat(NameOf(op), "(", absl::StrJoin(names, ", "), ")");
}

}  // namespace pursuit::server
