#include "core/model/preview.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace pursuit {

Preview MakePreview(const Array& image) {
  const Index rows = image.shape[image.shape.size() - 2];
  const Index columns = image.shape.back();
  Index slice = 0;
  for (std::size_t a = 0; a + 2 < image.shape.size(); ++a)
    slice = slice * image.shape[a] + image.shape[a] / 2;
  const auto blocks = [](Index length, Index side) { return (length + side - 1) / side; };
  const Index side = blocks(std::max(rows, columns), Preview::kLongestSide);
  Preview preview{blocks(rows, side), blocks(columns, side)};
  const auto value = [&](Index i) {
    return image.is_complex ? std::hypot(image.values[2 * i], image.values[2 * i + 1])
                            : image.values[i];
  };
  std::vector<double> means;
  means.reserve(preview.rows * preview.columns);
  for (Index top = 0; top < rows; top += side) {
    for (Index left = 0; left < columns; left += side) {
      const Index bottom = std::min(rows, top + side);
      const Index right = std::min(columns, left + side);
      double sum = 0;
      for (Index r = top; r < bottom; ++r) {
        for (Index c = left; c < right; ++c) sum += value((slice * rows + r) * columns + c);
      }
      means.push_back(std::isfinite(sum) ? sum / ((bottom - top) * (right - left)) : 0);
    }
  }
  preview.low = std::ranges::min(means);
  preview.high = std::ranges::max(means);
  const double half_range = preview.high / 2 - preview.low / 2;
  preview.pixels.reserve(means.size());
  for (const double mean : means) {
    const double share = half_range > 0 ? (mean / 2 - preview.low / 2) / half_range : 0;
    preview.pixels.push_back(static_cast<std::uint8_t>(std::lround(255 * share)));
  }
  return preview;
}

}  // namespace pursuit
