#include "server/store/array_rows.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "server/base/status.h"
#include "server/base/text.h"
#include "server/store/array_name.h"

namespace pursuit::server {

std::string ShapeText(const v1::ArrayInfo& array) {
  return FormatShape({array.shape().begin(), array.shape().end()});
}

void SetShape(const std::string& text, v1::ArrayInfo& array) {
  for (const absl::string_view part : absl::StrSplit(text, 'x')) {
    if (Index length = 0; absl::SimpleAtoi(part, &length)) array.add_shape(length);
  }
}

absl::Status CheckResume(const absl::StatusOr<ArrayRow>& part, const v1::ArrayInfo& array,
                         Index offset) {
  if (!part.ok() && !absl::IsNotFound(part.status())) return part.status();
  const Index received = part.ok() ? part->info.received_bytes() : 0;
  if (offset > received) {
    return absl::OutOfRangeError(absl::StrCat("offset is ", offset, ", but the server has only ",
                                              received, " bytes of this array: go on from there"));
  }
  if (offset == 0 || NameLine(part->info) == NameLine(array)) return absl::OkStatus();
  return Invalid(
      "type and shape differ from those with which this upload began: start it again from "
      "offset 0");
}

absl::Status CheckWhole(const v1::ArrayInfo& array) {
  if (array.complete()) return absl::OkStatus();
  return absl::FailedPreconditionError(absl::StrCat("only ", array.received_bytes(), " of the ",
                                                    array.size_bytes(), " bytes of the array ",
                                                    array.name(), " have come: finish its upload"));
}

absl::Status CheckRuns(const v1::ArrayInfo& array, const ByteRuns& runs) {
  PURSUIT_TRY(CheckWhole(array));
  const Index size = array.size_bytes();
  const bool first_fits = runs.count >= 0 && runs.offset >= 0 && runs.offset <= size &&
                          runs.length >= 0 && runs.length <= size - runs.offset;
  if (first_fits &&
      (runs.count <= 1 || (runs.stride >= runs.length &&
                           runs.stride <= (size - runs.offset - runs.length) / (runs.count - 1)))) {
    return absl::OkStatus();
  }
  return absl::OutOfRangeError(absl::StrCat(runs.count, " runs of ", runs.length, " bytes, ",
                                            runs.stride, " apart from byte ", runs.offset,
                                            ", overlap or leave an array of ", size, " bytes"));
}

absl::Status NoSuchArray(std::string_view name) {
  return absl::NotFoundError(absl::StrCat("there is no array ", Quote(name),
                                          ": it was never uploaded, was deleted or has expired"));
}

absl::Status ArrayNeeded(const std::string& name, const std::string& job_id) {
  return absl::FailedPreconditionError(
      absl::StrCat("the job ", job_id, " needs the array ", name, ": let it end, or cancel it"));
}

absl::Status UploadEndedEarly(Index received, const v1::ArrayInfo& array) {
  return Invalid("data ended after ", received, " bytes, but the type and shape need ",
                 array.size_bytes());
}

absl::Status UploadOvertaken() {
  return absl::AbortedError(
      "the array was deleted, or another upload wrote to it: resume from GetArray's offset");
}

absl::Status WrongHash(const std::string& name, const std::string& hash) {
  return absl::DataLossError(absl::StrCat("name is ", name,
                                          ", but the type, shape and bytes that came hash to ",
                                          hash, ": upload the array again"));
}

}  // namespace pursuit::server
