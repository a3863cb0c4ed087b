#include "client/cli/named_kernel.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <numeric>

#include "absl/strings/str_split.h"
#include "client/cli/failure.h"
#include "client/cli/flags.h"

namespace pursuit::cli {
namespace {

constexpr double kWidestKernel = 2001;
constexpr int kLargestKernel = 1 << 22;

using Numbers = std::vector<double>;

// A kernel with one size for each axis.
struct NamedKernel {
  const char* name;
  // What a size is, and the side of the kernel that it gives.
  const char* parameter;
  double (*side)(double size);
  // At these offsets from the centre.
  double (*value)(const Numbers& sizes, const Numbers& offsets);
};

// The squared distance from the centre, in units of the sizes.
double SquaredRadius(const Numbers& sizes, const Numbers& offsets) {
  return std::inner_product(offsets.begin(), offsets.end(), sizes.begin(), 0.0, std::plus(),
                            [](double offset, double size) { return std::pow(offset / size, 2); });
}

// Steps to the next place of an array, row by row. False after the last.
bool Advance(const formats::Shape& shape, formats::Shape& place) {
  for (size_t axis = shape.size(); axis-- > 0;) {
    if (++place[axis] < shape[axis]) return true;
    place[axis] = 0;
  }
  return false;
}

// The share of a pixel that a disk or an ellipsoid covers, from 16 points along each axis of a
// picture and 4 along each of a volume.
double DiskCover(const Numbers& sizes, const Numbers& offsets) {
  Numbers radii = sizes;
  for (double& radius : radii) radius = std::max(radius, 0.5);
  Numbers point(sizes.size());
  const auto is_inside = [&](auto position) {
    for (size_t axis = 0; axis < point.size(); ++axis) point[axis] = position(axis);
    return SquaredRadius(radii, point) <= 1;
  };
  if (is_inside([&](size_t axis) { return std::abs(offsets[axis]) + 0.5; })) return 1;
  if (!is_inside([&](size_t axis) { return std::max(std::abs(offsets[axis]) - 0.5, 0.0); }))
    return 0;
  const int samples = sizes.size() <= 2 ? 16 : 4;
  const formats::Shape grid(sizes.size(), samples);
  formats::Shape place(sizes.size());
  int inside = 0;
  do {
    inside +=
        is_inside([&](size_t axis) { return offsets[axis] + (place[axis] + 0.5) / samples - 0.5; });
  } while (Advance(grid, place));
  return inside / std::pow(samples, sizes.size());
}

constexpr NamedKernel kKernels[] = {
    {"gaussian", "the standard deviation", [](double size) { return 2 * std::ceil(4 * size) + 1; },
     [](const Numbers& sizes, const Numbers& offsets) {
       return std::exp(-SquaredRadius(sizes, offsets) / 2);
     }},
    {"box", "the side, a whole number", [](double size) { return size; },
     [](const Numbers&, const Numbers&) { return 1.0; }},
    {"disk", "the radius", [](double size) { return 2 * std::ceil(size - 0.5) + 1; }, DiskCover},
};

formats::Tensor Tabulate(const NamedKernel& kernel, const Numbers& sizes) {
  formats::Tensor tensor;
  for (const double size : sizes) tensor.shape.push_back(static_cast<int>(kernel.side(size)));
  formats::Shape place(sizes.size());
  Numbers offsets(sizes.size());
  do {
    for (size_t axis = 0; axis < sizes.size(); ++axis) {
      const formats::Index centre = tensor.shape[axis] / 2;
      offsets[axis] = static_cast<double>(place[axis] - centre);
    }
    tensor.values.push_back(kernel.value(sizes, offsets));
  } while (Advance(tensor.shape, place));
  const double sum = std::accumulate(tensor.values.begin(), tensor.values.end(), 0.0);
  for (double& value : tensor.values) value /= sum;
  return tensor;
}

}  // namespace

std::optional<formats::Tensor> MakeNamedKernel(const std::string& text, size_t axes) {
  const std::pair<std::string, std::string> halves = absl::StrSplit(text, absl::MaxSplits(':', 1));
  const std::string& name = halves.first;
  const auto* kernel =
      std::ranges::find_if(kKernels, [&](const NamedKernel& one) { return name == one.name; });
  std::error_code ignored;
  if (kernel == std::end(kKernels) || std::filesystem::is_regular_file(name, ignored)) {
    return std::nullopt;
  }
  Numbers sizes;
  for (const absl::string_view word : absl::StrSplit(halves.second, 'x')) {
    sizes.push_back(ParseReal(std::string(word)).value_or(0));
  }
  if (sizes.size() == 1) sizes.resize(axes, sizes.front());
  double entries = 1;
  for (const double size : sizes) {
    const double side = kernel->side(size);
    entries *= side;
    if (!(size > 0 && side <= kWidestKernel && entries <= kLargestKernel) ||
        side != std::floor(side)) {
      Refuse("--kernel ", text, ": give ", name, ":SIZE, or a size for each axis as in ", name,
             ":1x3x3, where SIZE is ", kernel->parameter,
             ", in pixels and above 0, for a kernel at most ", kWidestKernel,
             " wide and of at most ", kLargestKernel, " entries");
    }
  }
  return Tabulate(*kernel, sizes);
}

}  // namespace pursuit::cli
