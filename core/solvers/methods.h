// The table of methods. It drives the check of a request, the server's listing and the docs' table.

#ifndef PURSUIT_CORE_SOLVERS_METHODS_H_
#define PURSUIT_CORE_SOLVERS_METHODS_H_

#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/model/validation.h"
#include "core/solvers/method.h"

namespace pursuit {

// What a method may serve beyond real data under plain ℓ1.
enum Feature : unsigned {
  kComplexData = 1U << 0,
  kNonneg = 1U << 1,
  kWeights = 1U << 2,
  kZeroWeights = 1U << 3,
  kGroups = 1U << 4,  // Joint sparsity too.
  kElasticNet = 1U << 5,
  kDualField = 1U << 6,  // Analysis priors, and `nonneg` under any prior but l1.
};

// The real dimensions of an instance, for estimates of memory.
struct InstanceSizes {
  Index m = 0;
  Index n = 0;
  bool orthonormal_rows = false;
  bool is_matrix = false;
  Index memory_budget = 0;
};

inline InstanceSizes SizesOf(const Operator& A, Index memory_budget) {
  return {A.rows(), A.cols(), A.HasOrthonormalRows(), A.IsMatrix(), memory_budget};
}

// Upper estimates, in bytes.
struct MethodMemory {
  Index each = 0;    // For each problem that is being solved.
  Index shared = 0;  // Once for a batch.
};

struct MethodEntry {
  const char* name;
  const char* summary;
  std::vector<ModelKind> models;
  unsigned features;
  MakeMethod make;
  MethodMemory (*memory)(const InstanceSizes& sizes);
  // Whether BeginStep returns work, so that a batch is best solved side by side.
  bool shares_work = false;
};

std::span<const MethodEntry> MethodTable();

std::vector<std::string> FeatureNames(unsigned features);

// The method of that name, if it serves the problem. A refusal names those that do. For imaging
// problems `auto` stands for `primal-dual`.
absl::StatusOr<const MethodEntry*> ChooseMethod(const Problem& problem, const ProblemInfo& info,
                                                const Options& options);

// For a method that holds nothing but `kCount` vectors of each length.
template <int kCount>
MethodMemory VectorsOnly(const InstanceSizes& sizes) {
  return {Index{8} * kCount * (sizes.m + sizes.n)};
}

// Each method's file defines its own.
MethodPtr MakeAuto(const Instance& instance, const MethodSetup& setup);
MethodMemory AutoMemory(const InstanceSizes& sizes);
MethodPtr MakeRestarted(const Instance& instance, const MethodSetup& setup);
MethodMemory RestartedMemory(const InstanceSizes& sizes);
MethodPtr MakeNewton(const Instance& instance, const MethodSetup& setup);
MethodMemory NewtonMemory(const InstanceSizes& sizes);
MethodPtr MakeWorkingSet(const Instance& instance, const MethodSetup& setup);
MethodMemory WorkingSetMemory(const InstanceSizes& sizes);
MethodPtr MakeHomotopy(const Instance& instance, const MethodSetup& setup);
MethodMemory HomotopyMemory(const InstanceSizes& sizes);
MethodPtr MakePrimalDual(const Instance& instance, const MethodSetup& setup);
MethodPtr MakeCsalsa(const Instance& instance, const MethodSetup& setup);
MethodPtr MakeSalsa(const Instance& instance, const MethodSetup& setup);
MethodMemory PrimalDualMemory(const InstanceSizes& sizes);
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
MethodMemory DalmMemory(const InstanceSizes& sizes);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_METHODS_H_
