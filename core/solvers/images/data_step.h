// The half of a primal-dual iteration that sees the measurements. From the signal x and the slope g
// of the other terms it finds the move
//   d = argmin g·d + d·Md/2 + fit(b − A(x + d)),
// and the dual y that goes with it: A*y = g + Md. Where that has no closed form, the residual
// becomes a variable with a dual and a penalty of its own, which leaves a linear system.

#ifndef PURSUIT_CORE_SOLVERS_IMAGES_DATA_STEP_H_
#define PURSUIT_CORE_SOLVERS_IMAGES_DATA_STEP_H_

#include <memory>

#include "core/kernels/archive.h"
#include "core/model/instance.h"

namespace pursuit {

class DataStep {
 public:
  virtual ~DataStep() = default;

  // M may be any matrix that is at least the metric. The nearer it is, the fewer the iterations.
  // This comes before the first step. Also adapts the residual's penalty, if there is one.
  virtual void SetMetric(const Metric& metric) = 0;

  // Replaces g by d. The next call's x must be this one's plus relaxation·d.
  virtual void Step(View x, Span g, double relaxation) = 0;

  // The last step's y.
  virtual View Dual() = 0;

  // As Method::Keep.
  virtual void Keep(Archive& archive) = 0;
};

// What a data step is made from. `x` and `y`, which may be empty, last only while it is made.
struct DataSetup {
  const Instance& instance;
  const Signal& signal;
  View x;
  View y;
  Index memory_budget;
};

// Null unless the operator's rows are orthonormal, or the fit is round and the Fourier or the
// cosine basis makes the operator diagonal.
std::unique_ptr<DataStep> MakeExactStep(const DataSetup& setup);

// Whether a circulant step is likely to be quicker than a split step.
bool SuitsCirculantStep(const DataSetup& setup);

// For any operator and fit, with two products a step. It suits an A*A that is near a convolution.
std::unique_ptr<DataStep> MakeCirculantStep(const DataSetup& setup);

// For any operator and fit. A step solves a linear system with A.
std::unique_ptr<DataStep> MakeSplitStep(const DataSetup& setup);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_IMAGES_DATA_STEP_H_
