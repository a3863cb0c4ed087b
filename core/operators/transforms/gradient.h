#ifndef PURSUIT_CORE_OPERATORS_TRANSFORMS_GRADIENT_H_
#define PURSUIT_CORE_OPERATORS_TRANSFORMS_GRADIENT_H_

#include "core/operators/operator.h"

namespace pursuit {

OperatorPtr MakeGradient(Differences differences);

// The metric's eigenvalues, whose eigenvectors are the grid's cosine basis.
std::vector<double> CosineEigenvalues(const Grid& grid, const Metric& metric);

// Adds the metric times each plane of x to `sum`.
void AddMetricProduct(const Grid& grid, const Metric& metric, View x, Span sum);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_TRANSFORMS_GRADIENT_H_
