// The table of methods. It drives the check of a request, the server's listing and the docs' table.

#ifndef PURSUIT_CORE_SOLVERS_METHODS_H_
#define PURSUIT_CORE_SOLVERS_METHODS_H_

#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/driver/method_entry.h"
#include "core/model/validation.h"

namespace pursuit {

std::span<const MethodEntry> MethodTable();

std::vector<std::string> FeatureNames(unsigned features);

// The method of that name, if it serves the problem. A refusal names those that do.
absl::StatusOr<const MethodEntry*> ChooseMethod(const Problem& problem, const ProblemInfo& info,
                                                const Options& options);

// The sizes of one problem's instance, before it is made.
InstanceSizes SizesOf(const ProblemInfo& info, Index memory_budget);

// Each method's file defines its own.
MethodPtr MakeAuto(const Instance& instance, const MethodSetup& setup);
MethodMemory AutoMemory(const InstanceSizes& sizes);
MethodPtr MakeUnbounded(const Instance& instance, const MethodSetup& setup);
MethodPtr MakeRestarted(const Instance& instance, const MethodSetup& setup);
MethodMemory RestartedMemory(const InstanceSizes& sizes);
MethodPtr MakeNewton(const Instance& instance, const MethodSetup& setup);
Index MostNewtonBytes(const InstanceSizes& sizes);
MethodPtr MakeWorkingSet(const Instance& instance, const MethodSetup& setup);

// Runs a method for the lasso on any instance whose fit is round.
MethodPtr MakePareto(const Instance& instance, const MethodSetup& setup, MakeMethod make);
bool IsDenoising(const Instance& instance);
MethodPtr MakeDenoising(const Instance& instance, const MethodSetup& setup);
MethodPtr MakeInteriorPoint(const Instance& instance, const MethodSetup& setup);
Index MostInteriorPointBytes(const InstanceSizes& sizes);
MethodPtr MakeHomotopy(const Instance& instance, const MethodSetup& setup);
Index MostHomotopyBytes(const InstanceSizes& sizes);
MethodPtr MakePrimalDual(const Instance& instance, const MethodSetup& setup);
MethodPtr MakeCsalsa(const Instance& instance, const MethodSetup& setup);
MethodPtr MakeSalsa(const Instance& instance, const MethodSetup& setup);

MethodPtr MakePadm(const Instance& instance, const MethodSetup& setup);
MethodPtr MakeDadm(const Instance& instance, const MethodSetup& setup);
MethodPtr MakeProximity(const Instance& instance, const MethodSetup& setup);
MethodPtr MakePdipa(const Instance& instance, const MethodSetup& setup);
MethodMemory PdipaMemory(const InstanceSizes& sizes);
MethodPtr MakeGpsr(const Instance& instance, const MethodSetup& setup);
MethodPtr MakeL1ls(const Instance& instance, const MethodSetup& setup);
MethodPtr MakeSparsa(const Instance& instance, const MethodSetup& setup);
MethodPtr MakeFista(const Instance& instance, const MethodSetup& setup);
MethodPtr MakePalm(const Instance& instance, const MethodSetup& setup);
MethodPtr MakeDalm(const Instance& instance, const MethodSetup& setup);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_METHODS_H_
