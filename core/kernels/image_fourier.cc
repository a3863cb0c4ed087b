#include "core/kernels/image_fourier.h"

#include <cmath>
#include <numbers>

#include "core/kernels/arithmetic.h"
#include "core/kernels/lines.h"

namespace pursuit {
namespace {

using enum FourierPlan::Kind;

// Rows are transposed this many at a time, so that whole cache lines are written.
constexpr Index kStrip = 16;

// The distance between the rows of a strip: aligned, and never a multiple of the cache's own.
Index Pitch(Index doubles) { return (doubles + 15) / 16 * 16 + 8; }

}  // namespace

ImageFourier::ImageFourier(const Grid& grid, bool is_complex)
    : grid_(grid),
      is_complex_(is_complex),
      lines_(is_complex ? grid.cols : grid.cols / 2 + 1),
      row_forward_(is_complex ? kForward : kRealForward, {grid.cols}),
      row_backward_(is_complex ? kBackward : kRealBackward, {grid.cols}),
      line_forward_(kForward, {grid.rows}),
      line_backward_(kBackward, {grid.rows}) {
  if (is_complex && LineFourier::Suits(grid.cols, grid.rows)) packed_rows_.emplace(grid.cols);
  if (LineFourier::Suits(grid.rows, lines_)) packed_lines_.emplace(grid.rows);
}

double ImageFourier::LineScale(Index v) const {
  const bool doubled = !is_complex_ && v > 0 && 2 * v < grid_.cols;
  return std::sqrt((doubled ? 2 : 1) / static_cast<double>(grid_.size()));
}

void ImageFourier::ForwardRows(const double* image, double* spectrum) const {
  const Index pitch = Pitch(2 * lines_);
  ForEachBand(grid_.rows, grid_.cols, [&](Index begin, Index end) {
    if (packed_rows_) {
      return packed_rows_->Run(false, 1, {image, image + grid_.size(), grid_.cols},
                               {spectrum, spectrum + frequencies(), grid_.rows, true}, begin, end);
    }
    Vector row = Vector::Uninitialized(2 * grid_.cols);
    Vector strip = Vector::Uninitialized(std::min(kStrip, grid_.rows) * pitch);
    for (Index first = begin; first < end; first += kStrip) {
      const Index count = std::min(kStrip, end - first);
      for (Index k = 0; k < count; ++k) {
        const double* pixels = image + (first + k) * grid_.cols;
        if (is_complex_) {
          Interleave(pixels, pixels + grid_.size(), grid_.cols, row.data());
        } else {
          std::copy_n(pixels, grid_.cols, row.data());
        }
        row_forward_.Run(row.data(), &strip[k * pitch]);
      }
      for (Index v = 0; v < lines_; ++v) {
        double* re = spectrum + v * grid_.rows + first;
        double* im = re + frequencies();
        for (Index k = 0; k < count; ++k) re[k] = strip[k * pitch + 2 * v];
        for (Index k = 0; k < count; ++k) im[k] = strip[k * pitch + 2 * v + 1];
      }
    }
  });
}

void ImageFourier::InverseRows(const double* spectrum, double* image) const {
  const Index pitch = Pitch(2 * lines_);
  ForEachBand(grid_.rows, grid_.cols, [&](Index begin, Index end) {
    if (packed_rows_) {
      return packed_rows_->Run(true, 1, {spectrum, spectrum + frequencies(), grid_.rows, true},
                               {image, image + grid_.size(), grid_.cols}, begin, end);
    }
    Vector row = Vector::Uninitialized(2 * grid_.cols);
    Vector strip = Vector::Uninitialized(std::min(kStrip, grid_.rows) * pitch);
    for (Index first = begin; first < end; first += kStrip) {
      const Index count = std::min(kStrip, end - first);
      for (Index v = 0; v < lines_; ++v) {
        const double* re = spectrum + v * grid_.rows + first;
        const double* im = re + frequencies();
        for (Index k = 0; k < count; ++k) {
          strip[k * pitch + 2 * v] = re[k];
          strip[k * pitch + 2 * v + 1] = im[k];
        }
      }
      for (Index k = 0; k < count; ++k) {
        double* pixels = image + (first + k) * grid_.cols;
        row_backward_.Run(&strip[k * pitch], row.data());
        if (is_complex_) {
          Deinterleave(row.data(), 1, grid_.cols, pixels, pixels + grid_.size());
        } else {
          std::copy_n(row.data(), grid_.cols, pixels);
        }
      }
    }
  });
}

void ImageFourier::TransformLines(bool inverse, double* spectrum) const {
  const auto size = static_cast<double>(grid_.size());
  const auto scale_of = [&](Index v) { return inverse ? 1 / (size * LineScale(v)) : LineScale(v); };
  ForEachBand(lines_, grid_.rows, [&](Index begin, Index end) {
    if (packed_lines_) {
      double* im = spectrum + frequencies();
      packed_lines_->Run(inverse, scale_of(1), {spectrum, im, grid_.rows},
                         {spectrum, im, grid_.rows}, begin, end);
      // Only the first and the last line may have a scale of their own.
      for (const Index v : {Index{0}, lines_ - 1}) {
        if (v < begin || v >= end) continue;
        for (double* plane : {spectrum, im}) {
          const Span line(plane + v * grid_.rows, grid_.rows);
          Scale(scale_of(v) / scale_of(1), line, line);
        }
      }
      return;
    }
    Vector in = Vector::Uninitialized(2 * grid_.rows);
    Vector out = Vector::Uninitialized(2 * grid_.rows);
    for (Index v = begin; v < end; ++v) {
      double* re = spectrum + v * grid_.rows;
      double* im = re + frequencies();
      const double scale = scale_of(v);
      if (grid_.rows == 1) {
        *re *= scale;
        *im *= scale;
        continue;
      }
      Interleave(re, im, grid_.rows, in.data());
      (inverse ? line_backward_ : line_forward_).Run(in.data(), out.data());
      Deinterleave(out.data(), scale, grid_.rows, re, im);
    }
  });
}

void ImageFourier::Forward(View images, Span spectra) const {
  for (Index i = 0; i < std::ssize(images) / image_size(); ++i) {
    ForwardRows(&images[i * image_size()], &spectra[2 * i * frequencies()]);
    TransformLines(false, &spectra[2 * i * frequencies()]);
  }
}

void ImageFourier::Inverse(Span spectra, Span images) const {
  for (Index i = 0; i < std::ssize(images) / image_size(); ++i) {
    TransformLines(true, &spectra[2 * i * frequencies()]);
    InverseRows(&spectra[2 * i * frequencies()], &images[i * image_size()]);
  }
}

Vector ImageFourier::Eigenvalues(View image) const {
  Vector spectrum = Vector::Uninitialized(2 * frequencies());
  Forward(image, spectrum);
  for (Index line = 0; line < 2 * lines_; ++line) {
    const Span values = Part(spectrum, line, grid_.rows);
    Scale(1 / LineScale(line % lines_), values, values);
  }
  return spectrum;
}

Vector ImageFourier::Laplacian() const {
  const auto along = [](Index k, Index length) {
    return std::pow(2 * std::sin(std::numbers::pi * k / length), 2);
  };
  Vector values = Vector::Uninitialized(frequencies());
  for (Index u = 0; u < grid_.rows; ++u) values[u] = along(u, grid_.rows);
  for (Index v = 1; v < lines_; ++v) {
    const double across = along(v, grid_.cols);
    for (Index u = 0; u < grid_.rows; ++u) values[v * grid_.rows + u] = values[u] + across;
  }
  return values;
}

}  // namespace pursuit
