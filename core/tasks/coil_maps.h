// The sensitivities of an MRI scanner's coils, from the centre of its k-space.

#ifndef PURSUIT_CORE_TASKS_COIL_MAPS_H_
#define PURSUIT_CORE_TASKS_COIL_MAPS_H_

#include "absl/status/statusor.h"
#include "core/api/context.h"

namespace pursuit {

struct CoilTask {
  // With the coils first, as the measurements of a FourierSpec or a NufftSpec.
  Array kspace;
  // Without `points`. Absent means where any coil's sample is not zero.
  Array mask;
  // As NufftSpec's. Absent means that the samples lie on the grid.
  Array points;
  // Of a map. On the grid, empty means all axes but the first, and one more axis counts frames.
  Shape shape;
  // The widest centre to use.
  Index calibration = 24;
};

struct CoilEstimate {
  // The coils, then the shape. At each pixel their squared magnitudes add up to 1.
  Array coils;
  // The shape of the centre that was used.
  Shape calibration;
};

// Checks the arrays, and gives an upper estimate of the bytes that EstimateCoils allocates.
absl::StatusOr<Index> PlanCoils(const CoilTask& task, const Limits& limits);

// Also refuses a centre that is not sampled fully enough.
absl::StatusOr<CoilEstimate> EstimateCoils(const CoilTask& task, const Context& context = {});

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_COIL_MAPS_H_
