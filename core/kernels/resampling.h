#ifndef PURSUIT_CORE_KERNELS_RESAMPLING_H_
#define PURSUIT_CORE_KERNELS_RESAMPLING_H_

#include "core/kernels/vector.h"

namespace pursuit {

// The zeros that must lie on each side of a line that is resampled.
inline constexpr Index kLineMargin = 32;

// Evenly spaced places along a line, and the triangle that weighs its entries around each.
struct Resampling {
  double start;
  // From 1/√2 to √2 in size.
  double step;
  double height;
  // How far the triangle falls over a distance of 1. At least its height.
  double slope;
};

// sum[k] += Σⱼ max(0, height − slope·|start + k·step − j|)·line[j].
void AddResampled(const Resampling& how, View line, Span sum);

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_RESAMPLING_H_
