#include "core/operators/checks.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "absl/strings/str_join.h"
#include "core/kernels/arithmetic.h"
#include "core/kernels/grid.h"

namespace pursuit {
namespace {

// Two planes of this many entries can still be indexed by a Position.
constexpr Index kLongestVector = Index{1} << 29;

std::string Subscript(const Shape& shape, Index entry, bool reversed) {
  Shape place(shape.size());
  for (Index axis = std::ssize(shape) - 1; axis >= 0; --axis) {
    place[axis] = entry % shape[axis];
    entry /= shape[axis];
  }
  if (reversed) std::ranges::reverse(place);
  return absl::StrJoin(place, ", ");
}

// absl::string_view is not std::string_view in this version.
std::string Text(std::string_view text) { return std::string(text); }

template <typename Integer>
absl::Status CheckRange(std::span<const Integer> indices, Index size, std::string_view field) {
  const auto bad = std::ranges::find_if(indices, [=](Index i) { return i < 0 || i >= size; });
  if (bad == indices.end()) return absl::OkStatus();
  return Invalid("%s[%d] is %d, but indices count from 0, so it must be from 0 to %d", Text(field),
                 bad - indices.begin(), *bad, size - 1);
}

}  // namespace

std::string ShapeText(const Shape& shape) { return absl::StrJoin(shape, "x"); }

Index EntriesOf(const Shape& shape) {
  Index entries = 1;
  for (const Index length : shape) {
    if (__builtin_mul_overflow(entries, length, &entries)) return std::numeric_limits<Index>::max();
  }
  return entries;
}

absl::Status CheckSignalShape(const Shape& shape, std::string_view field, const Limits& limits) {
  if (shape.empty() || std::ssize(shape) > kMostAxes || std::ranges::min(shape) < 1) {
    return Invalid("%s is %s, but it must be one to %d lengths of at least 1", Text(field),
                   shape.empty() ? "missing" : ShapeText(shape), kMostAxes);
  }
  return CheckLength(EntriesOf(shape), Text(field) + "'s size", limits);
}

Index TransformBytes(const Shape& shape, Index planes) {
  return 512 * std::reduce(shape.begin(), shape.end()) +
         (shape.size() > 2 ? 16 * planes * EntriesOf(shape) : 0);
}

absl::Status CheckShape(const Array& array, std::string_view field) {
  if (!array.present()) return Invalid("%s is missing", Text(field));
  if (std::ranges::min(array.shape) < 1) {
    return Invalid("%s is empty (its shape is %s), but it needs at least one entry", Text(field),
                   ShapeText(array.shape));
  }
  if (EntriesOf(array.shape) != array.size() ||
      (array.is_complex && array.values.size() % 2 != 0)) {
    return Invalid("%s has %d entries, but its shape is %s", Text(field), array.size(),
                   ShapeText(array.shape));
  }
  return absl::OkStatus();
}

absl::Status CheckValues(const Array& array, std::string_view field, bool transposed) {
  PURSUIT_RETURN_IF_ERROR(CheckShape(array, field));
  if (!std::isnan(CheckedMaxAbs(array.values))) return absl::OkStatus();
  const auto bad = std::ranges::find_if(array.values, [](double v) { return !std::isfinite(v); });
  const Index entry = (bad - array.values.begin()) / (array.is_complex ? 2 : 1);
  return Invalid("%s[%s] is %s, but every entry must be finite", Text(field),
                 Subscript(array.shape, entry, transposed), std::isnan(*bad) ? "NaN" : "infinite");
}

absl::Status CheckLength(Index length, std::string_view field, const Limits& limits) {
  if (length < 1) return Invalid("%s is %d, but it must be at least 1", Text(field), length);
  const Index limit = std::min(limits.max_entries, kLongestVector);
  if (length <= limit) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrFormat("%s is %d, over the limit of %d entries; no limit can be above %d",
                      Text(field), length, limit, kLongestVector));
}

absl::Status CheckMemory(Index bytes, const Limits& limits) {
  if (bytes <= limits.max_memory_bytes) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrFormat("the request may need %d MiB of memory, over the limit of %d MiB",
                      (bytes >> 20) + 1, limits.max_memory_bytes >> 20));
}

absl::Status CheckIndices(std::span<const Index> indices, Index size, std::string_view field) {
  return CheckRange(indices, size, field);
}

absl::Status CheckIndices(std::span<const std::int32_t> indices, Index size,
                          std::string_view field) {
  return CheckRange(indices, size, field);
}

bool AllDifferent(std::span<const Index> indices) {
  std::vector<Index> sorted(indices.begin(), indices.end());
  if (!std::ranges::is_sorted(sorted)) std::ranges::sort(sorted);
  return std::ranges::adjacent_find(sorted) == sorted.end();
}

absl::StatusOr<Index> CountInBatch(const Array& array, const Shape& one, std::string_view field,
                                   std::string_view expectation) {
  const Shape& shape = array.shape;
  if (shape == one || (one.size() == 1 && shape == Shape{1, one[0]})) return 1;
  if (Shape(shape.begin(), shape.end() - 1) == one) return shape.back();
  return Invalid("%s has shape %s, but %s %s: give that, or %sxK for a batch of K", Text(field),
                 ShapeText(shape), Text(expectation), ShapeText(one), ShapeText(one));
}

}  // namespace pursuit
