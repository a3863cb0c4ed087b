#ifndef PURSUIT_CORE_DRIVER_TRACE_H_
#define PURSUIT_CORE_DRIVER_TRACE_H_

#include <vector>

#include "core/api/solution.h"

namespace pursuit {

// The history of a solve in bounded memory. Once it is long it keeps one record for each stretch
// of iterations, and doubles the stretch whenever it fills again.
class Trace {
 public:
  static constexpr Index kCapacity = 2000;

  // Iterations never fall. A record for the same iteration replaces the one before.
  void Add(const IterationStats& stats);

  // Ends with the last record that was added.
  const std::vector<IterationStats>& records() const { return records_; }

 private:
  std::vector<IterationStats> records_;
  Index stretch_ = 1;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_DRIVER_TRACE_H_
