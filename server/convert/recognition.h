// Between the API's classifications and alignments and the core's.

#ifndef PURSUIT_SERVER_CONVERT_RECOGNITION_H_
#define PURSUIT_SERVER_CONVERT_RECOGNITION_H_

#include "core/tasks/classify.h"
#include "server/convert/decoder.h"
#include "server/convert/parts.h"

namespace pursuit::server {

struct CheckedClassify {
  ClassifyTask task;
  Index memory_bytes = 0;
  // Its kind, description, tolerance and number of queries.
  v1::Job label;
};

// Decodes and validates.
absl::StatusOr<CheckedClassify> CheckClassify(Decoder& decoder, const v1::ClassifyRequest& request,
                                              const Config& config);

template <typename Request>
std::optional<Placement> DecodeStart(const Request& request) {
  if (!request.has_start()) return std::nullopt;
  const v1::Placement& start = request.start();
  return Placement{start.x(), start.y(), start.has_scale() ? start.scale() : 1, start.degrees()};
}

v1::Alignment Encode(const Alignment& alignment);
Part ToPart(const Recognition& found);
Part ToPart(const ClassifySummary& summary);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_CONVERT_RECOGNITION_H_
