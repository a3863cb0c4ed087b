#ifndef PURSUIT_CORE_SOLVERS_IMAGES_START_H_
#define PURSUIT_CORE_SOLVERS_IMAGES_START_H_

#include "core/model/instance.h"

namespace pursuit {

// Where a primal-dual method starts from cold.
struct ColdStart {
  // The best multiple of A*b, around the best constant if those are free.
  Vector x;
  // For each prior, a σ that suits the size of that x.
  std::vector<double> penalties;
};

ColdStart FindColdStart(const Instance& instance, const Signal& signal);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_IMAGES_START_H_
