#ifndef PURSUIT_SERVER_JOBS_ODOMETER_H_
#define PURSUIT_SERVER_JOBS_ODOMETER_H_

#include <utility>

#include "core/tasks/path.h"
#include "server/base/threads.h"

namespace pursuit::server {

// Counts iterations, products and time on through the many solves of a path or a classification,
// so that it has one record of progress, as a solve has.
class Odometer {
 public:
  explicit Odometer(const IterationStats& earlier = {}) : ended_(earlier) {}

  // The figures of the running solve, with the counts of all.
  IterationStats Follow(const PathProgress& progress) {
    const std::pair solve(progress.fold, progress.index);
    if (std::exchange(solve_, solve) != solve) EndSolve();
    running_ = progress.stats;
    return Read();
  }

  // For a solve that is seen only at its end.
  IterationStats Add(const IterationStats& stats) {
    EndSolve();
    running_ = stats;
    return Read();
  }

  void EndSolve() {
    ended_.iteration += running_.iteration;
    ended_.products += running_.products;
    running_ = {};
  }

  // The counts alone, with this gap.
  IterationStats Total(double gap) const {
    const IterationStats now = Read();
    return {
        .iteration = now.iteration, .gap = gap, .products = now.products, .seconds = now.seconds};
  }

  double seconds() const { return ended_.seconds + SecondsSince(start_); }

 private:
  IterationStats Read() const {
    IterationStats stats = running_;
    stats.iteration += ended_.iteration;
    stats.products += ended_.products;
    stats.seconds = seconds();
    return stats;
  }

  const Clock::time_point start_ = Clock::now();
  IterationStats ended_;
  IterationStats running_;
  std::pair<Index, Index> solve_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_JOBS_ODOMETER_H_
