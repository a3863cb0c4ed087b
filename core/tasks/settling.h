#ifndef PURSUIT_CORE_TASKS_SETTLING_H_
#define PURSUIT_CORE_TASKS_SETTLING_H_

#include "core/api/solution.h"
#include "core/driver/method_entry.h"
#include "core/tasks/gallery.h"

namespace pursuit {

// Tells when one query's verdict has stopped changing, which is long before the gap closes. It
// proves nothing. The verdict has settled once its lead over every other class, and its distance
// from the threshold of rejection, are several times what they moved since the last look.
class Settling {
 public:
  // `iteration` is where the solve starts. The gallery must outlive this object.
  Settling(const Gallery& gallery, double min_concentration, const MethodEntry& method,
           Index iteration);

  // Takes each measured iterate.
  bool Settled(const IterationStats& stats, View x);

 private:
  const Gallery* gallery_;
  double min_concentration_;
  double largest_gap_;
  Index first_iteration_;
  Index next_look_;
  Verdict last_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_SETTLING_H_
