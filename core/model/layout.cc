#include "core/model/layout.h"

#include "core/kernels/pieces.h"

namespace pursuit {
namespace {

// Calls move(place in the planes, place in the array) for each value that both hold.
template <typename Move>
void ForEachValue(const ColumnRange& range, const EntryOrder& order, Index length,
                  bool array_is_complex, Move move) {
  const Index planes = range.is_complex ? 2 : 1;
  const Index parts = array_is_complex ? 2 : 1;
  const Index stride = range.total * parts;
  for (Index column = 0; column < range.count; ++column) {
    for (Index part = 0; part < std::min(planes, parts); ++part) {
      const Index plane = (column * planes + part) * length;
      const Index first = (range.first + column) * parts + part;
      ForEachPiece(length, [&](Index begin, Index end) {
        if (order.list.empty()) {
          for (Index i = begin; i < end; ++i) move(plane + i, first + i * stride);
        } else if (order.by_caller) {
          for (Index i = begin; i < end; ++i) move(plane + order.list[i], first + i * stride);
        } else {
          for (Index i = begin; i < end; ++i) move(plane + i, first + order.list[i] * stride);
        }
      });
    }
  }
}

}  // namespace

Vector ReadPlanes(const Array& array, const ColumnRange& range, const EntryOrder& order,
                  Index length) {
  Vector planes(length * range.count * (range.is_complex ? 2 : 1));
  ForEachValue(range, order, length, array.is_complex,
               [&](Index to, Index from) { planes[to] = array.values[from]; });
  return planes;
}

void WritePlanes(View planes, double scale, const ColumnRange& range, const EntryOrder& order,
                 bool array_is_complex, Span array) {
  const Index length = std::ssize(planes) / (range.count * (range.is_complex ? 2 : 1));
  // Adding zero turns a negative zero into a plain one.
  ForEachValue(range, order, length, array_is_complex,
               [&](Index from, Index to) { array[to] = scale * planes[from] + 0.0; });
}

Shape BatchShape(Shape one, Index columns) {
  if (columns > 1) one.push_back(columns);
  return one;
}

}  // namespace pursuit
