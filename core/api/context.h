#ifndef PURSUIT_CORE_API_CONTEXT_H_
#define PURSUIT_CORE_API_CONTEXT_H_

#include <atomic>
#include <functional>

#include "core/api/options.h"
#include "core/api/setup_cache.h"
#include "core/api/solution.h"

namespace pursuit {

// A solve's ties to its host. All are optional. Callbacks run on the solving thread, and none of
// them changes the arithmetic.
struct Context {
  Limits limits;
  // Once it reads true, the solve soon returns its last iterate as kCancelled.
  const std::atomic<bool>* cancel = nullptr;
  SetupCache* cache = nullptr;
  // Called at every measured iteration, which can be thousands of times a second.
  std::function<void(const IterationStats&)> on_progress;
  // If x is an image: called just before on_progress, at most every `preview_seconds`.
  std::function<void(const Preview&)> on_preview;
  double preview_seconds = 0.25;
  // Called about every `checkpoint_seconds` with the solve so far, as a cancel would return it.
  std::function<void(const Solution&)> on_checkpoint;
  double checkpoint_seconds = 5;
  // A checkpoint or a cancelled result of the same problem and options, to go on from. Its
  // iterations, products, seconds and trace carry over, and count against the limits.
  const Solution* resume = nullptr;
  // Is asked for each growth of the solve's memory beyond its estimate, in bytes, and told of each
  // release by a negative number. A refusal alone may change the arithmetic, or end the solve.
  std::function<bool(Index)> reserve_memory;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_API_CONTEXT_H_
