#include "client/cli/bart_axes.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_join.h"
#include "client/cli/failure.h"

namespace pursuit::cli {

using formats::Index;
using formats::Tensor;

Index BartSide(const Tensor& tensor, int axis) {
  return axis < std::ssize(tensor.bart_sides) ? tensor.bart_sides[axis] : 1;
}

void TakeBartAxes(const BartAxes& axes, const std::string& source, Tensor& tensor) {
  if (!IsBart(tensor)) return;
  constexpr int kSetsOfMaps = 4;
  for (int axis = 0; axis < std::ssize(tensor.bart_sides); ++axis) {
    if (BartSide(tensor, axis) == 1 || std::ranges::count(axes, axis) > 0) continue;
    Refuse(source, ": it is ", formats::Describe(tensor.bart_sides), ", but here it may vary only ",
           "along BART's axes ", absl::StrJoin(axes, ", "), ", and not along axis ", axis,
           axis == kSetsOfMaps ? ": make one set of maps, with ecalib -m1"
                               : ": 0 to 2 are space, 3 is the coils and 10 is time");
  }
  BartAxes stored = axes;
  std::ranges::sort(stored);
  tensor.shape.clear();
  std::vector<int> order;
  for (std::size_t a = 0; a < axes.size(); ++a) {
    tensor.shape.push_back(BartSide(tensor, stored[a]));
    order.push_back(static_cast<int>(std::ranges::find(stored, axes[a]) - stored.begin()));
  }
  Tensor moved = formats::Transposed(tensor.view(), order);
  tensor.shape = std::move(moved.shape);
  tensor.values = std::move(moved.values);
}

BartAxes AxesOfTrajectory(const Tensor& trajectory, std::size_t count) {
  BartAxes moving, still;
  const Index each = std::ssize(trajectory.values) / kBartSpaceAxes;
  for (int axis = 0; axis < kBartSpaceAxes; ++axis) {
    const auto coordinates = std::span(trajectory.values).subspan(axis * each, each);
    (std::ranges::count(coordinates, 0.0) < each ? moving : still).push_back(axis);
  }
  for (const int axis : still) {
    if (moving.size() < count) moving.push_back(axis);
  }
  std::ranges::sort(moving);
  return moving;
}

void ToCyclesPerPixel(const BartAxes& space, const formats::Shape& sides, const std::string& source,
                      Tensor& points) {
  std::vector<double> scaled;
  for (std::size_t i = 0; i < points.values.size(); i += kBartSpaceAxes) {
    for (std::size_t a = 0; a < space.size(); ++a) {
      const double cycles = points.values[i + space[a]];
      scaled.push_back(cycles / sides[a]);
      if (std::abs(scaled.back()) <= 0.5 + 1e-6) continue;
      Refuse(source, ": it reaches ", cycles,
             " cycles in the field of view, which is BART's unit, ", "but a side of ", sides[a],
             " holds only ", sides[a] / 2.0, ": give a larger image, or scale the trajectory");
    }
  }
  points.values = std::move(scaled);
  points.shape.back() = std::ssize(space);
}

}  // namespace pursuit::cli
