#include "core/tasks/coil_maps.h"
#include "server/convert/problem.h"
#include "server/rpc/handlers.h"
#include "server/rpc/reply.h"
#include "server/rpc/run.h"

namespace pursuit::server {

absl::Status HandleEstimateCoils(Exchange& exchange, const v1::EstimateCoilsRequest& request) {
  Decoder decoder = exchange.MakeDecoder();
  CoilTask task{.kspace = decoder.Values("kspace", request.kspace()),
                .mask = decoder.Values("mask", request.mask()),
                .points = decoder.Values("points", request.points()),
                .shape = decoder.Axes("shape", request.shape())};
  if (request.has_calibration()) task.calibration = request.calibration();
  PURSUIT_TRY(decoder.status());
  PURSUIT_TRY_ASSIGN(const Index memory_bytes,
                     PlanCoils(task, LimitsOf(exchange.service.config())));

  auto body = [task = std::move(task)](Run& run) -> absl::StatusOr<Messages> {
    PURSUIT_TRY_ASSIGN(const CoilEstimate estimate, EstimateCoils(task, run.context()));
    Reply<v1::EstimateCoilsResponse> reply;
    v1::CoilMaps& maps = *reply.head().mutable_result();
    maps.mutable_calibration()->Assign(estimate.calibration.begin(), estimate.calibration.end());
    reply.Attach("coils", estimate.coils, *maps.mutable_coils());
    return reply.Take();
  };
  return Run::Start(exchange, memory_bytes, std::move(body));
}

}  // namespace pursuit::server
