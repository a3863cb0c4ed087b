#include "core/tasks/settling.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/solvers/methods.h"

namespace pursuit {
namespace {

// Tuned on faces of 48×42 pixels with up to 80% of them corrupted.
constexpr Index kFirstLook = 10;
constexpr double kSafety = 3;
// The other methods can creep, changing little between looks while still far from the answer, so
// they must prove more.
constexpr double kLargestRestartedGap = 0.5;
constexpr double kLargestGap = 0.1;

bool IsClear(double now, double before) { return std::abs(now) > kSafety * std::abs(now - before); }

}  // namespace

Settling::Settling(const Gallery& gallery, double min_concentration, const MethodEntry& method,
                   Index iteration)
    : gallery_(&gallery),
      min_concentration_(min_concentration),
      largest_gap_(method.make == MakeRestarted ? kLargestRestartedGap : kLargestGap),
      first_iteration_(iteration),
      next_look_(iteration + kFirstLook) {}

bool Settling::Settled(const IterationStats& stats, View x) {
  if (stats.iteration < next_look_) return false;
  next_look_ = stats.iteration + std::max(kFirstLook, (stats.iteration - first_iteration_) / 3);
  const Verdict before = std::exchange(last_, gallery_->Judge(x));
  if (!last_.nearest || last_.nearest != before.nearest ||
      std::max(stats.gap, stats.violation) > largest_gap_) {
    return false;
  }
  const Index best = *last_.nearest;
  for (Index c = 0; c < std::ssize(last_.residuals); ++c) {
    if (c != best && !IsClear(last_.residuals[c] - last_.residuals[best],
                              before.residuals[c] - before.residuals[best])) {
      return false;
    }
  }
  return min_concentration_ == 0 || IsClear(last_.concentration - min_concentration_,
                                            before.concentration - min_concentration_);
}

}  // namespace pursuit
