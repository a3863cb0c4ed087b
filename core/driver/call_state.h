#ifndef PURSUIT_CORE_DRIVER_CALL_STATE_H_
#define PURSUIT_CORE_DRIVER_CALL_STATE_H_

#include <vector>

#include "core/driver/driver.h"

namespace pursuit {

// Where the problems of one call stand: what a checkpoint holds beside its result.
struct CallState {
  // With the driver's runs. Absent if there is no memory for it.
  Array Save(const RunSettings& settings, Driver& driver);

  // For instances that are as they were made, and answers that hold the checkpoint's result. Leaves
  // the archive at the runs. If it fails, nothing has changed.
  void Restore(const RunSettings& settings, Archive& archive);

  std::vector<Instance> instances;
  std::vector<Answer> answers;
  // Of reweighting, after the first solve.
  int round = 0;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_DRIVER_CALL_STATE_H_
