#ifndef PURSUIT_CORE_LINALG_LINE_SEARCH_H_
#define PURSUIT_CORE_LINALG_LINE_SEARCH_H_

#include "absl/functional/function_ref.h"

namespace pursuit {

// The step at which a slope that rises is near zero, beside its value `first` at 0 or within
// `noise`. It tries 1 first. 0 unless the slope starts below zero.
double FindFlatStep(double first, double noise, absl::FunctionRef<double(double)> slope);

}  // namespace pursuit

#endif  // PURSUIT_CORE_LINALG_LINE_SEARCH_H_
