// ESPIRiT (Uecker and others). The small patches of a fully sampled centre of k-space lie in a
// subspace. The projection on it, averaged over all shifts, is a matrix at each pixel of the image,
// whose leading eigenvector is the coils' sensitivities there.

#ifndef PURSUIT_CORE_TASKS_ESPIRIT_H_
#define PURSUIT_CORE_TASKS_ESPIRIT_H_

#include "core/api/array.h"

namespace pursuit {

// `centre` is complex and not zero: the coils, then as many axes as `shape`, at most three. The
// maps have unit length at every pixel, and the phase of the coils' principal component. They are
// not cut off outside the object, since that slows a proof. Ends early if Interrupted().
Array Espirit(const Array& centre, const Shape& shape);

// An upper estimate of what that allocates.
Index EspiritBytes(Index coils, const Shape& shape);

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_ESPIRIT_H_
