#ifndef PURSUIT_SERVER_STORE_ARRAY_NAME_H_
#define PURSUIT_SERVER_STORE_ARRAY_NAME_H_

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/api/array.h"
#include "pursuit/v1/array.pb.h"
#include "server/store/store.h"

namespace pursuit::server {

// "float64", "complex128" or "int64".
const char* TypeName(v1::ElementType type);

// The size of an array of a type and shape that a caller gave. Errors start with `prefix`.
absl::StatusOr<Index> ArrayBytes(const std::string& prefix, v1::ElementType type,
                                 const Shape& shape);

// The line that is hashed before an array's bytes to make its name.
std::string NameLine(const v1::ArrayInfo& array);

absl::Status CheckArrayName(const std::string& path, std::string_view name);

absl::Status CheckWhole(const v1::ArrayInfo& array);
// Also checks that the array is whole.
absl::Status CheckRuns(const v1::ArrayInfo& array, const ByteRuns& runs);

// Stores report an array that they do not have with this.
absl::Status NoSuchArray(std::string_view name);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_STORE_ARRAY_NAME_H_
