// What a method is. It holds its state and takes steps. Limits, clocks, progress, stopping and the
// proof belong to the driver.

#ifndef PURSUIT_CORE_DRIVER_METHOD_H_
#define PURSUIT_CORE_DRIVER_METHOD_H_

#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include "core/api/options.h"
#include "core/kernels/archive.h"
#include "core/model/certificate.h"

namespace pursuit {

// What a method is made from, beside its instance. The views last only while it is being made.
struct MethodSetup {
  // The same without the views, to be kept for a later start.
  MethodSetup Settings() const {
    return {
        .tolerance = tolerance, .stop = stop, .memory_budget = memory_budget, .in_batch = in_batch};
  }

  // The caller's guess, within `nonneg` and the bounds. Empty on a cold start.
  View x;
  // The caller's guess, or else the subgradient of the fit at the start, which may lie far outside
  // the dual constraints. Empty if there is neither. Aty = A*y.
  View y;
  View Aty;
  bool y_is_given = false;
  double tolerance = 1e-6;
  StopRule stop = StopRule::kGap;
  // What the method may take for work that it can do without, such as a factorisation.
  Index memory_budget = Limits{}.max_memory_bytes;
  // Other problems are being solved beside this one, and share what BeginStep returns.
  bool in_batch = false;
  // Unless the instance is separable: those of an earlier run, if any.
  FieldViews fields;
  // A times `x`, or empty.
  View Ax;
  // From a method that opens for the splitting: the step that suits `x` and `Aty`, which then meets
  // the dual constraints and comes without its y, and the iterations that this has taken.
  struct Opening {
    double step;
    Index iterations;
  };
  std::optional<Opening> splitting;
};

// The products of a step, where the problems of a batch can take them as one matrix product.
class SharedWork {
 public:
  virtual ~SharedWork() = default;

  // For another of the same type: whether the two can be run together.
  virtual bool Joins(const SharedWork& /*other*/) const { return true; }

  // Does the work of all of them, which include this one and join it.
  virtual void RunTogether(std::span<SharedWork* const> all) = 0;
};

class Method {
 public:
  enum class After {
    kContinue,   // The iterate is not yet worth the cost of measuring.
    kMeasure,    // Measure it, and stop if the rule is met.
    kProve,      // It is so near that a whole proof is worth its cost.
    kExhausted,  // Further steps would bring nothing.
    kOptimal,    // Nor would any other method's.
  };

  virtual ~Method() = default;

  // Called before each Step. What it returns is run in between.
  virtual SharedWork* BeginStep() { return nullptr; }

  // One iteration. If it can take long, it watches Interrupted() and returns early, leaving a
  // state that Current() can report. A method that is interrupted while it is made is never used.
  virtual After Step() = 0;

  // Called only after a Step, and at no fixed times, so it must not change later steps.
  virtual Iterate Current() = 0;

  // Lists what later steps and Current() depend on. It is saved between steps. It is restored into
  // a method that was made for some x and y: of a start, it may assume only that they were empty or
  // given as before.
  virtual void Keep(Archive& archive) = 0;

  // Hears what the measurement that a Step asked for found.
  virtual void Observe(const Measurement& /*measurement*/) {}

  // Is asked before a run gives up for rounding. Returns whether it has something else to try.
  virtual bool Escalate() { return false; }

  // For a method that hands over to others: the one that is running.
  virtual std::string_view running() const { return {}; }
};

using MethodPtr = std::unique_ptr<Method>;

// The instance outlives the method.
using MakeMethod = MethodPtr (*)(const Instance& instance, const MethodSetup& setup);

}  // namespace pursuit

#endif  // PURSUIT_CORE_DRIVER_METHOD_H_
