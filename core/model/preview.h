#ifndef PURSUIT_CORE_MODEL_PREVIEW_H_
#define PURSUIT_CORE_MODEL_PREVIEW_H_

#include "core/api/solution.h"

namespace pursuit {

// Averages square blocks of an array of two axes, and spreads them over the range of a byte. Of
// more axes it takes the middle slice.
Preview MakePreview(const Array& image);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_PREVIEW_H_
