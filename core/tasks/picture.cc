#include "core/tasks/picture.h"

#include <algorithm>
#include <cmath>

#include "core/kernels/arithmetic.h"

namespace pursuit {
namespace {

double MagnitudeOf(View pixels) {
  const double largest = MaxAbs(pixels);
  return largest > 0 ? largest : 1;
}

}  // namespace

bool PictureView::Contains(Point point) const {
  const Point offset = point - centre();
  return 2 * std::abs(offset.real()) <= static_cast<double>(columns) &&
         2 * std::abs(offset.imag()) <= static_cast<double>(rows);
}

SmoothPicture::SmoothPicture(const PictureView& picture, double spacing)
    : magnitude_(MagnitudeOf(picture.pixels)) {
  spacing = std::clamp(spacing, 1.0, static_cast<double>(std::max(picture.rows, picture.columns)));
  cell_ = std::max<Index>(1, static_cast<Index>(spacing / 4));
  rows_ = (picture.rows + cell_ - 1) / cell_;
  columns_ = (picture.columns + cell_ - 1) / cell_;
  values_ = Vector(rows_ * columns_);
  for (Index i = 0; i < picture.rows; ++i) {
    const Index height = std::min(cell_, picture.rows - i / cell_ * cell_);
    for (Index j = 0; j < columns_; ++j) {
      const Index width = std::min(cell_, picture.columns - j * cell_);
      double sum = 0;
      for (const double pixel : picture.pixels.subspan(i * picture.columns + j * cell_, width)) {
        sum += pixel / magnitude_;
      }
      values_[i / cell_ * columns_ + j] += sum / static_cast<double>(height * width);
    }
  }
  // A grid of any spacing is taken to carry a blur of half that spacing.
  const double cells = spacing / static_cast<double>(cell_);
  if (cells > 1) Blur(std::sqrt(cells * cells - 1) / 2);
}

void SmoothPicture::Blur(double sigma) {
  const auto reach = static_cast<Index>(std::ceil(3 * sigma));
  Vector kernel(2 * reach + 1);
  for (Index k = 0; k < kernel.size(); ++k) {
    const double distance = static_cast<double>(k - reach) / sigma;
    kernel[k] = std::exp(-distance * distance / 2);
  }
  Scale(1 / SumAbs(kernel), kernel, kernel);

  Vector blurred(values_.size());
  Vector padded(columns_ + 2 * reach);
  const Span middle = Span(padded).subspan(reach, columns_);
  for (Index i = 0; i < rows_; ++i) {
    Fill(0, middle);
    for (Index k = 0; k < kernel.size(); ++k) {
      const Index row = std::clamp<Index>(i + k - reach, 0, rows_ - 1);
      AddScaled(kernel[k], Part(values_, row, columns_), middle);
    }
    Fill(middle.front(), Span(padded).first(reach));
    Fill(middle.back(), Span(padded).last(reach));
    for (Index k = 0; k < kernel.size(); ++k) {
      AddScaled(kernel[k], View(padded).subspan(k, columns_), Part(blurred, i, columns_));
    }
  }
  values_ = std::move(blurred);
}

double SmoothPicture::At(Point point) const {
  const auto cell = static_cast<double>(cell_);
  const auto locate = [cell](double coordinate, Index size) {
    return std::clamp((coordinate + 0.5) / cell - 0.5, 0.0, static_cast<double>(size - 1));
  };
  const double u = locate(point.real(), columns_);
  const double v = locate(point.imag(), rows_);
  const auto left = static_cast<Index>(u);
  const auto top = static_cast<Index>(v);
  const Index right = std::min(left + 1, columns_ - 1);
  const auto along = [&](Index row) {
    const double first = values_[row * columns_ + left];
    return first + (u - static_cast<double>(left)) * (values_[row * columns_ + right] - first);
  };
  const double upper = along(top);
  return upper + (v - static_cast<double>(top)) * (along(std::min(top + 1, rows_ - 1)) - upper);
}

Point SmoothPicture::Gradient(Point point) const {
  const auto cell = static_cast<double>(cell_);
  const auto slope = [&](Point step) { return (At(point + step) - At(point - step)) / (2 * cell); };
  return {slope({cell, 0}), slope({0, cell})};
}

}  // namespace pursuit
