// Orthonormal bases for the image under A of a few directions of x. The operator's workspace keeps
// the most recent ones.

#ifndef PURSUIT_CORE_MODEL_SPANS_H_
#define PURSUIT_CORE_MODEL_SPANS_H_

#include <memory>

#include "core/linalg/column_span.h"
#include "core/model/instance.h"

namespace pursuit {

// The most directions whose image is held as an explicit basis.
inline constexpr Index kMostSpanned = 256;

// The span of some columns of the instance's operator. Null if they are too many.
std::shared_ptr<const ColumnSpan> SpanOfColumns(const Instance& instance, const Positions& which);

// The span of A times the columns of N, which are the signals that total variation leaves free.
// Null if they are too many.
std::shared_ptr<const ColumnSpan> SpanOfConstants(const Instance& instance, const OperatorPtr& N);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_SPANS_H_
