// Between the API's paths and the core's.

#ifndef PURSUIT_SERVER_CONVERT_PATH_H_
#define PURSUIT_SERVER_CONVERT_PATH_H_

#include "core/tasks/path.h"
#include "server/convert/decoder.h"
#include "server/convert/parts.h"

namespace pursuit::server {

struct CheckedPath {
  PathTask task;
  Index memory_bytes = 0;
  // Its kind, description, tolerance and number of points.
  v1::Job label;
  // With the defaults filled in.
  double min_ratio = 0;
  Index folds = 0;
};

// Decodes and validates.
absl::StatusOr<CheckedPath> CheckPath(Decoder& decoder, const v1::SolvePathRequest& request,
                                      const Config& config);

Part ToPart(const PathPoint& point);
Part ToPart(const PathSummary& summary);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_CONVERT_PATH_H_
