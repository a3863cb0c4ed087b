#include "server/store/array_name.h"

#include "server/base/status.h"
#include "server/base/text.h"

namespace pursuit::server {

const char* TypeName(v1::ElementType type) {
  if (type == v1::ELEMENT_TYPE_COMPLEX128) return "complex128";
  return type == v1::ELEMENT_TYPE_INT64 ? "int64" : "float64";
}

absl::StatusOr<Index> ArrayBytes(const std::string& prefix, v1::ElementType type,
                                 const Shape& shape) {
  constexpr Index kMaxAxes = 8;
  // Far above any store, and far enough below 2^63 that sums of sizes cannot overflow.
  constexpr Index kMaxBytes = Index{1} << 56;
  if (!v1::ElementType_IsValid(type)) {
    return Invalid(prefix, "type is ", type, ", but must be float64, complex128 or int64");
  }
  if (shape.empty() || std::ssize(shape) > kMaxAxes) {
    return Invalid(prefix, "shape has ", shape.size(), " axes, but must have 1 to ", kMaxAxes);
  }
  Index bytes = type == v1::ELEMENT_TYPE_COMPLEX128 ? 16 : 8;
  for (const Index length : shape) {
    if (length < 0) {
      return Invalid(prefix, "shape is ", FormatShape(shape), ", but no length may be negative");
    }
    if (length > kMaxBytes || __builtin_mul_overflow(bytes, length, &bytes) || bytes > kMaxBytes) {
      return Invalid(prefix, "shape is ", FormatShape(shape), ", which is over the limit of ",
                     FormatBytes(kMaxBytes), " for an array");
    }
  }
  return bytes;
}

std::string NameLine(const v1::ArrayInfo& array) {
  return absl::StrCat(TypeName(array.type()), ":",
                      FormatShape({array.shape().begin(), array.shape().end()}), "\n");
}

absl::Status CheckArrayName(const std::string& path, std::string_view name) {
  if (name.size() == 64 && name.find_first_not_of("0123456789abcdef") == std::string_view::npos) {
    return absl::OkStatus();
  }
  return Invalid(path, " is ", Quote(name), ", but an array's name is 64 lower-case hex digits");
}

}  // namespace pursuit::server
