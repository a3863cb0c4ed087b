// Orthonormal bases for the image under A of a few directions of x. The operator's workspace keeps
// the most recent ones.

#ifndef PURSUIT_CORE_MODEL_SPANS_H_
#define PURSUIT_CORE_MODEL_SPANS_H_

#include <memory>

#include "core/linalg/column_span.h"
#include "core/model/instance.h"
#include "core/model/rounding.h"

namespace pursuit {

// The most directions whose image is held as an explicit basis.
inline constexpr Index kMostSpanned = 256;

// In the workspace of an operator whose columns are what is left of larger parts, and so have the
// rounding of those: the means that an intercept took, and the terms of a product that was
// multiplied out.
struct Cancellation {
  // Of those parts, for each column.
  Vector lengths;
  // A free column that some span took for dependent, though it is not exactly so, or −1.
  Index rounded = -1;
};

// That rounding, over those lengths.
inline constexpr double kCancelledRounding = 4 * kEpsilon;

// The span of some columns of the instance's operator. Null if they are too many.
std::shared_ptr<const ColumnSpan> SpanOfColumns(const Instance& instance, const Positions& which);

// The span of A times the columns of N, which are the signals that total variation leaves free.
// Null if they are too many.
std::shared_ptr<const ColumnSpan> SpanOfConstants(const Instance& instance, const OperatorPtr& N);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_SPANS_H_
