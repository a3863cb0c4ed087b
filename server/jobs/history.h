#ifndef PURSUIT_SERVER_JOBS_HISTORY_H_
#define PURSUIT_SERVER_JOBS_HISTORY_H_

#include <mutex>

#include "core/api/solution.h"
#include "server/store/store.h"

namespace pursuit::server {

// A bounded record of a running solve's progress: about ten records a second of late, and evenly
// thinned before that. One thread adds, and any may read.
class History {
 public:
  static constexpr Index kMaxRecords = 512;

  // Goes on from an earlier attempt's record. Call it before Add.
  void Restore(JobProgress progress);
  // Costs two comparisons for an iteration that it skips.
  void Add(const IterationStats& stats);
  void SetPreview(const Preview& preview);
  void SetPartsDone(Index parts_done);
  JobProgress Read() const;

 private:
  Index last_iteration_ = -1;
  double last_seconds_ = 0;
  mutable std::mutex mutex_;
  JobProgress progress_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_JOBS_HISTORY_H_
