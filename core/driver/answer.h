#ifndef PURSUIT_CORE_DRIVER_ANSWER_H_
#define PURSUIT_CORE_DRIVER_ANSWER_H_

#include <string>
#include <vector>

#include "core/api/solution.h"
#include "core/kernels/archive.h"
#include "core/model/instance.h"

namespace pursuit {

// Where one problem's solve stands, in the instance's units but for `outcome`. It is what a run
// starts from and what it leaves.
struct Answer {
  Outcome outcome;
  // Empty is zero.
  Vector x;
  Vector y;
  std::string algorithm;
  Fields fields;
  // What the caller should know, as in Solution.
  std::vector<std::string> notes;
  // Ax and A*y, or empty. They spare the next run on this operator two products.
  Vector Ax;
  Vector Aty;
  // Whether a Run is at work on it. Read from a checkpoint, kRunning means that a run's state
  // follows, and kRestored that it had ended and has not been looked at since.
  enum class Stage : char { kIdle, kRunning, kRestored };
  Stage stage = Stage::kIdle;
};

// For fields of this instance.
void KeepFields(Archive& archive, const Instance& instance, Fields& fields);

}  // namespace pursuit

#endif  // PURSUIT_CORE_DRIVER_ANSWER_H_
