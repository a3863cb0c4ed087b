// What a job does, apart from how it is queued, leased and stored. Each kind has a file.

#ifndef PURSUIT_SERVER_JOBS_WORK_H_
#define PURSUIT_SERVER_JOBS_WORK_H_

#include <functional>
#include <vector>

#include "core/api/context.h"
#include "server/convert/decoder.h"
#include "server/convert/parts.h"

namespace pursuit::server {

// A job's work so far: a checkpoint, or its result.
struct Snapshot {
  v1::SolveStatus status = v1::SOLVE_STATUS_CANCELLED;
  // Whether there is more to do.
  bool interrupted = true;
  // False if the last checkpoint is the better one to go on from.
  bool can_resume = true;
  IterationStats stats;
  // 0 for that of the label.
  double tolerance = 0;
  // A finer record than the progress that was reported, if there is one.
  std::vector<IterationStats> trace;
  // Empty if there is nothing to keep.
  Pieces packed;
  // Follows that in a checkpoint, and is left out of a result.
  Bytes state;
};

// What an attempt gives to its work.
struct Host {
  // With the limits, the cancel, the cache and the callbacks for progress.
  Context context;
  // The latest that was stored. Empty for none.
  Bytes checkpoint;
  // Says that the work has to start over.
  std::function<void(const absl::Status&)> on_unusable_checkpoint;
  // Says that an interruption would now leave more to the next attempt than this one was given, and
  // how many parts are finished.
  std::function<void(Index parts_done)> on_advance;
  // Stores what the argument makes, if a checkpoint is due.
  std::function<void(const std::function<absl::StatusOr<Snapshot>()>&)> offer_checkpoint;
};

struct Work {
  // Its kind, description, tolerance and parts.
  v1::Job label;
  // What `run` allocates, beyond the decoded request.
  Index memory_bytes = 0;
  std::function<absl::StatusOr<Snapshot>(const Host&)> run;
};

// These decode and validate. The first picks one of the others.
absl::StatusOr<Work> PlanWork(Decoder& decoder, const v1::SubmitJobRequest& request,
                              const Config& config);
absl::StatusOr<Work> PlanSolveWork(Decoder& decoder, const v1::SubmitJobRequest& request,
                                   const Config& config);
absl::StatusOr<Work> PlanPathWork(Decoder& decoder, const v1::SolvePathRequest& request,
                                  const Config& config);
// `job` must outlive the work.
absl::StatusOr<Work> PlanClassifyWork(Decoder& decoder, const v1::ClassifyJob& job,
                                      const Config& config);

// The parts in the host's checkpoint, or none if it has none that end with such a summary.
Parts ResumedParts(const Host& host, v1::WatchJobResponse::EventCase summary);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_JOBS_WORK_H_
