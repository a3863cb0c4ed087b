// The size of typical measurements, whatever that of the outliers among them.

#ifndef PURSUIT_CORE_MODEL_OUTLIERS_H_
#define PURSUIT_CORE_MODEL_OUTLIERS_H_

#include "core/functions/norm.h"

namespace pursuit {

// The median of the moduli that are above `rounding`, or 0 if none is. If many are not, it
// leaves out a minority that is far above the rest.
double MedianModulus(const Norm& moduli, View v, double rounding = 0);

// Shortens each measurement of v to at most `cap`. Returns how much that took off in all.
double CutModuli(const Norm& moduli, double cap, Span v);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_OUTLIERS_H_
