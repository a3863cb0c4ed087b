#ifndef PURSUIT_CORE_SOLVERS_EQUILIBRATION_H_
#define PURSUIT_CORE_SOLVERS_EQUILIBRATION_H_

#include <string>

#include "core/driver/method.h"

namespace pursuit {

// An instance in the variables that give A columns of unit length, so that one step size suits
// them all. Where the fit is an equality, which no row scale changes, the rows are evened out
// first.
struct Equilibration {
  // x = column_scale∘x̃ and y = row_scale∘ỹ.
  Vector row_scale;
  Vector column_scale;
  const Operator& original;
  Workspace& workspace;  // Of the original.
  OperatorPtr A;
  Instance instance;
  // Differs between equilibrations of one operator that have different scales.
  std::string key;
};

// Runs a method on the equilibrated instance, and reports in the original one's variables.
MethodPtr MakeEquilibrated(const Instance& instance, const MethodSetup& setup,
                           MethodPtr (*make)(const Equilibration&, const MethodSetup&));

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_EQUILIBRATION_H_
