#ifndef PURSUIT_SERVER_STORE_ARRAY_NAME_H_
#define PURSUIT_SERVER_STORE_ARRAY_NAME_H_

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/api/array.h"
#include "pursuit/v1/array.pb.h"

namespace pursuit::server {

// A type that is not set stands for float64.
inline v1::ElementType TypeOrDefault(v1::ElementType type) {
  return type == v1::ELEMENT_TYPE_UNSPECIFIED ? v1::ELEMENT_TYPE_FLOAT64 : type;
}

// "float64", "complex128" or "int64".
const char* TypeName(v1::ElementType type);

// The size of an array of a type and shape that a caller gave. Errors start with `prefix`.
absl::StatusOr<Index> ArrayBytes(const std::string& prefix, v1::ElementType type,
                                 const Shape& shape);

// The line that is hashed before an array's bytes to make its name.
std::string NameLine(const v1::ArrayInfo& array);

absl::Status CheckArrayName(const std::string& path, std::string_view name);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_STORE_ARRAY_NAME_H_
