#ifndef PURSUIT_CORE_MODEL_COLUMN_SUM_H_
#define PURSUIT_CORE_MODEL_COLUMN_SUM_H_

#include "core/model/instance.h"

namespace pursuit {

// Ax. Where the columns that x uses are few and at hand, that takes no pass over A.
void SumColumns(const Instance& instance, View x, Span Ax);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_COLUMN_SUM_H_
