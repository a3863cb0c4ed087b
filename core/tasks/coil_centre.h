// Finds a fully sampled centre of k-space in a checked scan, for ESPIRiT. `space` is the shape of a
// map. A centre is complex, with the coils on its first axis.

#ifndef PURSUIT_CORE_TASKS_COIL_CENTRE_H_
#define PURSUIT_CORE_TASKS_COIL_CENTRE_H_

#include "core/operators/instruments/broadcast_mask.h"
#include "core/tasks/coil_maps.h"

namespace pursuit {

// The sides that a centre may have, where the scan is that wide.
inline constexpr Index kNarrowestCentre = 8;
inline constexpr Index kWidestCentre = 64;

// The widest box whose every cell some frame has sampled, with the mean of those frames. `mask`
// covers all the k-space, or is absent.
absl::StatusOr<Array> CentreOnGrid(const CoilTask& task, const Shape& space,
                                   const BroadcastMask& mask);

// Fits a coarse image to each coil's central points, and takes its transform.
absl::StatusOr<Array> CentreOffGrid(const CoilTask& task, const Shape& space);

// An upper estimate of what either allocates.
Index CentreBytes(const CoilTask& task, const Shape& space);

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_COIL_CENTRE_H_
