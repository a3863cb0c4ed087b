#include "server/convert/decoder.h"

#include <bit>
#include <cmath>
#include <span>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "server/base/text.h"
#include "server/convert/matrix_host.h"
#include "server/store/array_name.h"

namespace pursuit::server {
namespace {

static_assert(std::endian::native == std::endian::little, "arrays are viewed in place");

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

template <typename T>
std::span<const T> As(std::string_view bytes) {
  return {reinterpret_cast<const T*>(bytes.data()), bytes.size() / sizeof(T)};
}

std::string Choices(const google::protobuf::EnumDescriptor* type) {
  std::vector<std::string> names;
  for (int i = 1; i < type->value_count(); ++i) names.push_back(type->value(i)->name());
  return absl::StrJoin(names, ", ");
}

// An error's message goes on from the path of `message`, which the callers put before it.
absl::Status InspectBelow(const Message& message, bool& names_upload) {
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  if (const auto* array = dynamic_cast<const v1::Array*>(&message)) {
    names_upload |= !array->upload().empty();
  }
  std::vector<const FieldDescriptor*> fields;
  reflection.ListFields(message, &fields);
  for (const FieldDescriptor* field : fields) {
    if (field->enum_type() == nullptr && field->message_type() == nullptr) continue;
    const bool repeated = field->is_repeated();
    for (int i = 0; i < (repeated ? reflection.FieldSize(message, field) : 1); ++i) {
      if (field->enum_type() != nullptr) {
        const int value = repeated ? reflection.GetRepeatedEnumValue(message, field, i)
                                   : reflection.GetEnumValue(message, field);
        if (field->enum_type()->FindValueByNumber(value) != nullptr) continue;
        return Invalid(field->name(), " is ", value, ", but this server knows only ",
                       Choices(field->enum_type()));
      }
      const Message& part = repeated ? reflection.GetRepeatedMessage(message, field, i)
                                     : reflection.GetMessage(message, field);
      const auto name = [&] {
        return repeated ? absl::StrCat(field->name(), "[", i, "]") : field->name();
      };
      if (const auto& unknown = part.GetReflection()->GetUnknownFields(part); !unknown.empty()) {
        return Invalid(name(), " has a field numbered ", unknown.field(0).number(),
                       ", which this server does not know: leave it out, or upgrade the server");
      }
      if (absl::Status status = InspectBelow(part, names_upload); !status.ok()) {
        return Invalid(name(), ".", status.message());
      }
    }
  }
  return absl::OkStatus();
}

int SourcesOf(const v1::Array& array) {
  return int{!array.data().empty()} + int{!array.values().empty()} + int{!array.upload().empty()};
}

absl::Status CheckSources(const std::string& path, const v1::Array& array) {
  if (SourcesOf(array) <= 1 && !array.chunked()) return absl::OkStatus();
  return Invalid(path, " must give exactly one of data, values and upload, and not set chunked");
}

absl::Status CheckAgainstUpload(const std::string& path, const v1::Array& array,
                                v1::ElementType type, const Shape& shape) {
  if ((array.type() == v1::ELEMENT_TYPE_UNSPECIFIED || array.type() == type) &&
      (array.shape().empty() || std::ranges::equal(array.shape(), shape))) {
    return absl::OkStatus();
  }
  return Invalid(path, " gives another type or shape than its upload's, ", TypeName(type), " ",
                 FormatShape(shape), ": leave them out");
}

}  // namespace

Array Decoder::Values(const std::string& path, const v1::Array& array) {
  Raw raw = Resolve(path, array);
  if (raw.shape.empty()) return {};
  if (raw.type != v1::ELEMENT_TYPE_INT64) {
    return {std::move(raw.shape), raw.type == v1::ELEMENT_TYPE_COMPLEX128,
            As<double>(raw.bytes.view), std::move(raw.bytes.owner), std::move(raw.id)};
  }
  if (!MayCopy(std::ssize(raw.bytes.view))) return {};
  const auto whole = As<Index>(raw.bytes.view);
  Array converted = Array::Own(std::move(raw.shape), {whole.begin(), whole.end()});
  converted.id = std::move(raw.id);
  return converted;
}

OperatorSpec Decoder::DenseMatrix(const std::string& path, const v1::DenseOperator& dense,
                                  const Config& config) {
  const v1::Array& array = dense.matrix();
  if (config.matrix_host != nullptr && !dense.by_columns() &&
      CheckArrayName("", array.upload()).ok()) {
    const absl::StatusOr<v1::ArrayInfo> info = store_.GetArray(tenant_, array.upload());
    if (info.ok() && info->complete() && info->shape_size() == 2 &&
        info->size_bytes() >= config.spread_bytes && status_.ok()) {
      Fail(CheckSources(path, array));
      Fail(CheckAgainstUpload(path, array, info->type(),
                              {info->shape().begin(), info->shape().end()}));
      uploads_.push_back(array.upload());
      return config.matrix_host->Host(tenant_, *info);
    }
  }
  return DenseSpec{Values(path, array), dense.by_columns()};
}

SparseSpec Decoder::SparseMatrix(const std::string& path, const v1::SparseOperator& sparse) {
  SparseSpec spec{.rows = sparse.rows(),
                  .columns = sparse.columns(),
                  .row_starts = Indices(path + ".row_starts", sparse.row_starts()),
                  .by_columns = sparse.by_columns()};
  if (const std::optional<Loan> loan = FindLoan(sparse.column_indices()); loan && loan->narrow) {
    spec.narrow_indices = As<std::int32_t>(loan->bytes.view);
    spec.owner = loan->bytes.owner;
  } else {
    spec.column_indices =
        Indices(path + ".column_indices", sparse.column_indices(), ListShape::kVectorOrEmpty);
  }
  spec.values = Values(path + ".values", sparse.values());
  return spec;
}

CallerSpec Decoder::Caller(const std::string& path, const v1::CallerOperator& op) {
  if (ask_caller_ == nullptr) {
    Fail(Invalid(path,
                 " is the caller's own code, so it cannot be a job and needs the two-way call "
                 "RunWithCaller: solve it on that call, or give a matrix in its place"));
  }
  return {op.rows(), op.columns(), op.is_complex(),
          [ask = ask_caller_, op](const Array& vectors, bool adjoint) {
            return ask(op, vectors, adjoint);
          }};
}

std::vector<Index> Decoder::Indices(const std::string& path, const v1::Array& array,
                                    ListShape shape) {
  const Raw raw = Resolve(path, array);
  if (raw.shape.empty()) return {};
  if (raw.type == v1::ELEMENT_TYPE_COMPLEX128) {
    Fail(Invalid(path, " is complex, but must hold whole numbers"));
  } else if (raw.bytes.view.empty() && shape != ListShape::kVectorOrEmpty) {
    Fail(Invalid(path, " is empty, but needs at least one entry"));
  } else if (shape != ListShape::kAny &&
             std::ranges::count(raw.shape, 1) + 1 < std::ssize(raw.shape)) {
    Fail(Invalid(path, " has the shape ", FormatShape(raw.shape), ", but must be a vector"));
  }
  if (!MayCopy(std::ssize(raw.bytes.view))) return {};
  if (raw.type == v1::ELEMENT_TYPE_INT64) {
    const auto whole = As<Index>(raw.bytes.view);
    return {whole.begin(), whole.end()};
  }
  std::vector<Index> indices;
  indices.reserve(raw.bytes.view.size() / sizeof(double));
  for (const double value : As<double>(raw.bytes.view)) {
    if (!(std::abs(value) <= 0x1p53) || value != std::trunc(value)) {
      Fail(Invalid(path, absl::StrFormat("[%d] is %.17g", indices.size(), value),
                   ", but must be a whole number of at most 2^53"));
      return {};
    }
    indices.push_back(static_cast<Index>(value));
  }
  return indices;
}

std::optional<Loan> Decoder::FindLoan(const v1::Array& array) const {
  return loans_ == nullptr || array.upload().empty() ? std::nullopt : loans_->Find(array.upload());
}

Decoder::Raw Decoder::Resolve(const std::string& path, const v1::Array& array) {
  Fail(CheckSources(path, array));
  if (!status_.ok() || (SourcesOf(array) == 0 && array.shape().empty())) return {};
  absl::StatusOr<Raw> raw =
      array.upload().empty() ? FromRequest(path, array) : FromUpload(path, array);
  Fail(raw.status());
  return raw.ok() ? *std::move(raw) : Raw{};
}

absl::StatusOr<Decoder::Raw> Decoder::FromRequest(const std::string& path,
                                                  const v1::Array& array) const {
  Raw raw{array.type(), {array.shape().begin(), array.shape().end()}, {array.data(), request_}};
  const bool as_numbers = !array.values().empty();
  if (as_numbers) {
    raw.bytes.view = {reinterpret_cast<const char*>(array.values().data()),
                      array.values().size() * sizeof(double)};
    if (raw.type == v1::ELEMENT_TYPE_INT64) raw.type = v1::ELEMENT_TYPE_FLOAT64;
  }
  const Index given = std::ssize(raw.bytes.view);
  if (raw.shape.empty()) {
    const Index entry = raw.type == v1::ELEMENT_TYPE_COMPLEX128 ? 16 : 8;
    raw.shape = {(given + entry - 1) / entry};
  }
  PURSUIT_TRY_ASSIGN(const Index needed, ArrayBytes(path + ".", raw.type, raw.shape));
  if (given == needed) return raw;
  const Index unit = as_numbers ? 8 : 1;
  return Invalid(path, as_numbers ? ".values has " : ".data has ", given / unit,
                 as_numbers ? " numbers" : " bytes", ", but ", TypeName(array.type()),
                 " of the shape ", FormatShape(raw.shape), " needs ", needed / unit);
}

absl::StatusOr<Decoder::Raw> Decoder::FromUpload(const std::string& path, const v1::Array& array) {
  if (std::optional<Loan> loan = FindLoan(array); loan && !loan->narrow) {
    PURSUIT_TRY(ArrayBytes(path + ".", loan->type, loan->shape).status());
    PURSUIT_TRY(CheckAgainstUpload(path, array, loan->type, loan->shape));
    return Raw{loan->type, std::move(loan->shape), std::move(loan->bytes)};
  }
  PURSUIT_TRY(CheckArrayName(path + ".upload", array.upload()));
  absl::StatusOr<StoredArray> stored = store_.OpenArray(tenant_, array.upload());
  if (!stored.ok()) {
    return absl::Status(stored.status().code(),
                        absl::StrCat(path, ".upload: ", stored.status().message()));
  }
  const v1::ArrayInfo& info = stored->info;
  Shape shape(info.shape().begin(), info.shape().end());
  PURSUIT_TRY(CheckAgainstUpload(path, array, info.type(), shape));
  uploads_.push_back(array.upload());
  // With a cache shared between tenants, a quick solve would tell what another has uploaded.
  return Raw{info.type(), std::move(shape), std::move(stored->bytes), array.upload() + tenant_};
}

bool Decoder::MayCopy(Index bytes) {
  if (status_.ok()) Fail(charge_(bytes));
  return status_.ok();
}

void Decoder::FailEnum(const std::string& path, const google::protobuf::EnumDescriptor* type) {
  Fail(Invalid(path, " is not set, but must be one of ", Choices(type)));
}

absl::StatusOr<bool> Inspect(const Message& request) {
  bool names_upload = false;
  PURSUIT_TRY(InspectBelow(request, names_upload));
  return names_upload;
}

absl::Status CheckLabel(const char* path, const std::string& text) {
  constexpr std::size_t kLongest = 256;
  if (text.size() <= kLongest) return absl::OkStatus();
  return Invalid(path, " has ", text.size(), " bytes, but may have at most ", kLongest);
}

}  // namespace pursuit::server
