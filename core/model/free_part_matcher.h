#ifndef PURSUIT_CORE_MODEL_FREE_PART_MATCHER_H_
#define PURSUIT_CORE_MODEL_FREE_PART_MATCHER_H_

#include <memory>

#include "core/model/free_part.h"

namespace pursuit {

// The first step of a DualRepair. The priors' fields pⱼ contribute nothing along the directions
// that no prior penalises, so there A*y must equal the bounds' dual q, or 0 without bounds. This
// moves y until it does.
class FreePartMatcher {
 public:
  FreePartMatcher(const Instance& instance, const FreePart& free)
      : instance_(instance), free_(free) {}

  // Takes these entries of x as the directions, in place of those of `free`. Returns false, and
  // changes nothing, if they cannot be matched.
  bool UseEntries(Positions entries);
  const Positions& entries() const { return entries_; }

  // Changes y, and perhaps q, which is the last field. Returns how far y may be from a match, over
  // ε. `scratch` is as long as x.
  double Match(View x, Fields& fields, Span y, Span scratch) const;

 private:
  // For bounds on the entries themselves. Where a bound holds x back and A*y presses on it, q takes
  // the value of A*y. On the other entries both become 0. `z` is scratch for A*y.
  double MatchWithinBounds(View x, Span q, Span y, Span z) const;

  const Instance& instance_;
  const FreePart& free_;
  Positions entries_;
  std::shared_ptr<const ColumnSpan> span_;  // Of their columns. Null if there are none.
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_FREE_PART_MATCHER_H_
