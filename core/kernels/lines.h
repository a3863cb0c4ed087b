// Passes over single lines of an image, from which filters and transforms are built.

#ifndef PURSUIT_CORE_KERNELS_LINES_H_
#define PURSUIT_CORE_KERNELS_LINES_H_

#include <array>
#include <span>

#include "core/kernels/vector.h"

namespace pursuit {

struct WeightedLine {
  double weight;
  const double* values;
};

// out[i] = Σ weight·values[i]. `out` may be one of the lines, but must not overlap one otherwise.
void MixLines(std::span<const WeightedLine> lines, Index count, double* out);

// Two such sums of the same lines, in one pass. Neither overlaps a line.
struct TwiceWeightedLine {
  std::array<double, 2> weights;
  const double* values;
};
void MixLinesTwice(std::span<const TwiceWeightedLine> lines, Index count, double* first,
                   double* second);

// pairs = (first[0], second[0], first[1], …), and the reverse with each value times `scale`.
void Interleave(const double* first, const double* second, Index count, double* pairs);
void Deinterleave(const double* pairs, double scale, Index count, double* first, double* second);

// The same in runs of eight values from each. `count` is a multiple of eight.
void InterleaveRuns(const double* first, const double* second, Index count, double* runs);
void DeinterleaveRuns(const double* runs, double scale, Index count, double* first, double* second);

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_LINES_H_
