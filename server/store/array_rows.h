// What the stores have in common in how they keep arrays, and in what they say of them.

#ifndef PURSUIT_SERVER_STORE_ARRAY_ROWS_H_
#define PURSUIT_SERVER_STORE_ARRAY_ROWS_H_

#include <string>

#include "server/store/store.h"
#include "server/store/times.h"

namespace pursuit::server {

// How much of a named upload a crash may lose.
inline constexpr Index kKeepEveryBytes = 64 * kMiB;

struct ArrayRow {
  v1::ArrayInfo info;
  std::string blob;
};

// A shape is stored as "300x1000".
std::string ShapeText(const v1::ArrayInfo& array);
void SetShape(const std::string& text, v1::ArrayInfo& array);

// Reads a row that starts with the type, shape, size, received bytes, time of last use and blob.
template <typename Row>
ArrayRow ToArray(const std::string& name, const Row& row, Index ttl_micros) {
  v1::ArrayInfo info;
  info.set_name(name);
  info.set_type(static_cast<v1::ElementType>(row.Int(0)));
  SetShape(row.Text(1), info);
  info.set_size_bytes(row.Int(2));
  info.set_received_bytes(row.Int(3));
  info.set_complete(row.Int(2) == row.Int(3));
  if (ttl_micros > 0) SetTime(row.Int(4) + ttl_micros, *info.mutable_expire_time());
  return {std::move(info), row.Text(5)};
}

// Whether an upload may go on from `offset`. `part` is what the store has, or NotFound.
absl::Status CheckResume(const absl::StatusOr<ArrayRow>& part, const v1::ArrayInfo& array,
                         Index offset);
absl::Status CheckWhole(const v1::ArrayInfo& array);
// Also checks that the array is whole.
absl::Status CheckRuns(const v1::ArrayInfo& array, const ByteRuns& runs);

absl::Status NoSuchArray(std::string_view name);
absl::Status ArrayNeeded(const std::string& name, const std::string& job_id);
absl::Status UploadEndedEarly(Index received, const v1::ArrayInfo& array);
absl::Status UploadOvertaken();
absl::Status WrongHash(const std::string& name, const std::string& hash);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_STORE_ARRAY_ROWS_H_
