// Grey pictures, read between their pixels and at coarser scales.

#ifndef PURSUIT_CORE_TASKS_PICTURE_H_
#define PURSUIT_CORE_TASKS_PICTURE_H_

#include <complex>

#include "core/kernels/vector.h"

namespace pursuit {

// column + i·row. Whole numbers are the centres of pixels.
using Point = std::complex<double>;

// Row-major pixels that something else owns.
struct PictureView {
  Point centre() const {
    return {static_cast<double>(columns - 1) / 2, static_cast<double>(rows - 1) / 2};
  }
  bool Contains(Point point) const;

  View pixels;
  Index rows = 0;
  Index columns = 0;
};

// A picture without the detail that samples `spacing` pixels apart would alias. It is stored as
// coarsely as that allows, and divided by magnitude(), so that no sum over it can overflow.
class SmoothPicture {
 public:
  SmoothPicture(const PictureView& picture, double spacing);

  double magnitude() const { return magnitude_; }

  // Bilinear, in the original's coordinates. Beyond the edge, the nearest pixel is repeated.
  double At(Point point) const;
  // The slope along a row + i·the slope down a column.
  Point Gradient(Point point) const;

 private:
  void Blur(double sigma);

  double magnitude_;
  Index cell_;  // The side of the square of pixels that one stored value stands for.
  Index rows_;
  Index columns_;
  Vector values_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_PICTURE_H_
