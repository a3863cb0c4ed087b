#include "core/operators/instruments/coils.h"

#include <algorithm>
#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/operators/checks.h"

namespace pursuit {
namespace {

Shape WithFirstLast(Shape shape) {
  std::rotate(shape.begin(), shape.begin() + 1, shape.end());
  return shape;
}

// Of the energy in an array along one axis, the shares within the middle eighth and within the
// eighth at its two ends. Both are 0 for an axis that is too short to tell.
struct EnergyShares {
  double middle = 0;
  double ends = 0;
};

EnergyShares SharesAlong(const Array& array, Index axis) {
  const Axis along = AxisOf(array.shape, axis);
  const Index reach = along.length / 16;
  if (reach == 0) return {};
  const Index run = along.inner * (array.is_complex ? 2 : 1);
  std::vector<double> profile(along.length);
  for (const double* value = array.values.data(); value != std::to_address(array.values.end());) {
    for (double& energy : profile) {
      // A sample that was not measured may be NaN.
      for (Index i = 0; i < run; ++i, ++value)
        energy += std::isfinite(*value) ? *value * *value : 0;
    }
  }
  const double total = SumAbs(profile);
  EnergyShares shares;
  for (Index k = -reach; k <= reach && std::isnormal(total); ++k) {
    shares.middle += profile[along.length / 2 + k] / total;
    shares.ends += profile[(along.length + k) % along.length] / total;
  }
  return shares;
}

}  // namespace

CoilMaps::CoilMaps(const Array& coils) : maps_(coils) {
  if (!coils.present()) return;
  count_ = coils.shape[0];
  scale_ = std::ldexp(1.0, std::ilogb(MaxAbs(coils.values)));
  if (coils.is_complex) return;
  Vector pairs(2 * coils.size());
  for (Index i = 0; i < coils.size(); ++i) pairs[2 * i] = coils.values[i];
  maps_ = OwnArray(coils.shape, std::move(pairs), true);
}

absl::Status CheckCoils(const Array& coils, const Shape& space, bool is_mask,
                        const std::string& field) {
  PURSUIT_RETURN_IF_ERROR(CheckValues(coils, field));
  const Shape& shape = coils.shape;
  if (shape.size() < 2 || shape.size() > 4) {
    return Invalid(
        "%s has shape %s, but it must have the coils and then one to three axes of space", field,
        ShapeText(shape));
  }
  const auto fits = [&](auto first, auto last) {
    return std::equal(first, last, space.begin(), space.end(), [&](Index side, Index other) {
      return side == other || (is_mask && other == 1);
    });
  };
  if (!fits(shape.begin() + 1, shape.end())) {
    return Invalid("%s has shape %s, but %s is %s: %s", field, ShapeText(shape),
                   is_mask ? "the mask" : "the image", ShapeText(space),
                   fits(shape.begin(), shape.end() - 1)
                       ? "the coils are on the last axis, and must be on the first"
                       : "give the coils on the first axis, and then those dimensions");
  }
  if (const double largest = MaxAbs(coils.values); !(largest > 1e-300)) {
    return Invalid("%s is at most %g, so no coil sees the image", field, largest);
  }
  return absl::OkStatus();
}

absl::Status CheckCoilsComeFirst(const Shape& output, const DescribeContext& context,
                                 const std::string& field) {
  if (context.data == nullptr && context.measurements == 0) return absl::OkStatus();
  const Shape& given = context.data != nullptr ? context.data->shape : context.data_shape;
  if (given == output || given != WithFirstLast(output)) return absl::OkStatus();
  return Invalid(
      "%s has %d coils, and the k-space, of shape %s, has them on its last axis. They must be on "
      "the first, as %s",
      field, output[0], ShapeText(given), ShapeText(output));
}

std::optional<std::string> NoteOnCoilAxis(const Array& kspace) {
  const Shape& shape = kspace.shape;
  // A coil's number has no centre, as a frequency has.
  if (shape[0] < 32 || shape[0] <= shape.back() || SharesAlong(kspace, 0).middle < 0.6 ||
      SharesAlong(kspace, std::ssize(shape) - 1).middle > 0.6) {
    return std::nullopt;
  }
  return absl::StrFormat(
      "The k-space has shape %s, and its first axis looks like frequencies, as if the coils were "
      "on the last. They must be on the first.",
      ShapeText(shape));
}

std::optional<std::string> NoteOnCorner(const Array& kspace, Index first, Index count) {
  for (Index axis = first; axis < std::min(first + count, std::ssize(kspace.shape)); ++axis) {
    const EnergyShares shares = SharesAlong(kspace, axis);
    if (shares.ends < 0.5 || shares.ends < 10 * shares.middle) continue;
    return absl::StrFormat(
        "The k-space has %.0f%% of its energy at the ends of axis %d, as if its centre were at the "
        "corner. The centre must be in the middle: apply fftshift to the k-space and to its mask.",
        100 * shares.ends, axis);
  }
  return std::nullopt;
}

}  // namespace pursuit
