// What is known of a method before it is made: what it serves, and the memory that it takes.

#ifndef PURSUIT_CORE_DRIVER_METHOD_ENTRY_H_
#define PURSUIT_CORE_DRIVER_METHOD_ENTRY_H_

#include <vector>

#include "core/api/problem.h"
#include "core/driver/method.h"

namespace pursuit {

// What a method may serve beyond real data under plain ℓ1.
enum Feature : unsigned {
  kComplexData = 1U << 0,
  kNonneg = 1U << 1,
  kWeights = 1U << 2,
  kZeroWeights = 1U << 3,
  kGroups = 1U << 4,  // Joint sparsity too.
  kElasticNet = 1U << 5,
  kDualField = 1U << 6,  // Whatever is not separable: analysis priors, sums and bounds.
  kSmoothLosses = 1U << 7,
  kLossesWithKinks = 1U << 8,
};

// The real dimensions of an instance and what it offers, for estimates of memory.
struct InstanceSizes {
  Index m = 0;
  Index n = 0;
  bool orthonormal_rows = false;
  bool is_matrix = false;
  Index memory_budget = 0;
  bool has_spectrum = false;
  bool has_frame_synthesis = false;
  bool is_separable = true;
  bool is_separable_but_for_bounds = false;
  bool has_loss = false;
};

inline InstanceSizes SizesOf(const Instance& instance, Index memory_budget) {
  const Operator& A = instance.A;
  const Operator* S = instance.synthesis();
  return {A.rows(),
          A.cols(),
          A.HasOrthonormalRows(),
          A.IsMatrix(),
          memory_budget,
          instance.signal != nullptr && instance.signal->spectrum.present(),
          S != nullptr && S->cols() > S->rows(),
          instance.is_separable(),
          instance.is_separable_but_for_bounds(),
          instance.fit->loss() != nullptr};
}

// About what a method allocates as it starts, in bytes. That decides only when a solve is admitted:
// the MemoryMeter charges for whatever it takes beyond this.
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

// For a method that starts with so many vectors as long as x, and so many as long as b.
template <int kSignals, int kData>
MethodMemory Vectors(const InstanceSizes& sizes) {
  return {8 * (kSignals * sizes.n + kData * sizes.m)};
}

}  // namespace pursuit

#endif  // PURSUIT_CORE_DRIVER_METHOD_ENTRY_H_
