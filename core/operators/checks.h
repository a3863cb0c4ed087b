// The checks that every part of a request is put through. `field` is the path for the message.

#ifndef PURSUIT_CORE_OPERATORS_CHECKS_H_
#define PURSUIT_CORE_OPERATORS_CHECKS_H_

#include <span>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_format.h"
#include "core/api/options.h"

#define PURSUIT_RETURN_IF_ERROR(expression)                                 \
  do {                                                                      \
    if (absl::Status failure = (expression); !failure.ok()) return failure; \
  } while (false)

namespace pursuit {

template <typename... Arguments>
absl::Status Invalid(const absl::FormatSpec<Arguments...>& format, const Arguments&... arguments) {
  return absl::InvalidArgumentError(absl::StrFormat(format, arguments...));
}

// Such as "3x4".
std::string ShapeText(const Shape& shape);

// The product of the lengths, or the largest Index if that overflows.
Index EntriesOf(const Shape& shape);

// One to four lengths of at least 1, within the limit on entries.
absl::Status CheckSignalShape(const Shape& shape, std::string_view field, const Limits& limits);

// The tables and scratch space of a transform along every axis of an array of `planes`.
Index TransformBytes(const Shape& shape, Index planes);

// Given, not empty, and as long as its shape says.
absl::Status CheckShape(const Array& array, std::string_view field);

// CheckShape, and neither NaN nor infinite anywhere. A fault's place is given in the transpose, if
// the array stands for that.
absl::Status CheckValues(const Array& array, std::string_view field, bool transposed = false);

// At least 1, and within the limit on entries.
absl::Status CheckLength(Index length, std::string_view field, const Limits& limits);

absl::Status CheckMemory(Index bytes, const Limits& limits);

// Each in [0, size).
absl::Status CheckIndices(std::span<const Index> indices, Index size, std::string_view field);
absl::Status CheckIndices(std::span<const std::int32_t> indices, Index size,
                          std::string_view field);

// Whether no index is listed twice, without allocating by the size that they index.
bool AllDifferent(std::span<const Index> indices);

// The number of arrays of shape `one` in `array`: it has that shape, or one more axis that counts
// them. A vector may also be a single row or column. `expectation` is like "the operator gives".
absl::StatusOr<Index> CountInBatch(const Array& array, const Shape& one, std::string_view field,
                                   std::string_view expectation);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_CHECKS_H_
