#include "server/convert/recognition.h"

#include "absl/strings/str_join.h"
#include "core/tasks/classify_plan.h"
#include "server/convert/problem.h"
#include "server/convert/solution.h"

namespace pursuit::server {

absl::StatusOr<CheckedClassify> CheckClassify(Decoder& decoder, const v1::ClassifyRequest& request,
                                              const Config& config) {
  ClassifyTask task{.train = decoder.Values("train", request.train()),
                    .labels = {request.labels().begin(), request.labels().end()},
                    .queries = decoder.Values("queries", request.queries()),
                    .options = DecodeOptions(decoder, request.options(), config),
                    .min_concentration = request.min_concentration(),
                    .return_cleaned = request.return_cleaned(),
                    .align = request.align(),
                    .start = DecodeStart(request)};
  PURSUIT_TRY(decoder.status());
  PURSUIT_TRY_ASSIGN(const ClassifyPlan plan, MakeClassifyPlan(task, LimitsOf(config)));
  v1::Job label;
  label.set_kind(v1::JOB_KIND_CLASSIFY);
  label.set_description(
      absl::StrCat("classify, ", plan.queries, plan.queries == 1 ? " query, " : " queries, ",
                   task.labels.size(), " pictures of ", absl::StrJoin(plan.shape, "×")));
  label.set_tolerance(plan.solver.settings.tolerance);
  label.set_parts(plan.queries);
  return CheckedClassify{std::move(task), plan.bytes, std::move(label)};
}

v1::Alignment Encode(const Alignment& alignment) {
  v1::Alignment encoded;
  v1::Placement& placement = *encoded.mutable_placement();
  placement.set_x(alignment.placement.x);
  placement.set_y(alignment.placement.y);
  placement.set_scale(alignment.placement.scale);
  placement.set_degrees(alignment.placement.degrees);
  encoded.set_converged(alignment.converged());
  encoded.set_failure(alignment.failure);
  encoded.set_misfit(alignment.misfit);
  encoded.set_steps(alignment.steps);
  encoded.set_iterations(alignment.iterations);
  return encoded;
}

Part ToPart(const Recognition& found) {
  Part part;
  v1::Recognition& encoded = *part.event.mutable_recognition();
  encoded.set_index(found.index);
  if (found.label) encoded.set_label(*found.label);
  if (found.nearest) encoded.set_nearest(*found.nearest);
  encoded.set_concentration(found.concentration);
  *encoded.mutable_outcome() = Encode(found.outcome);
  if (found.alignment) *encoded.mutable_alignment() = Encode(*found.alignment);
  part.arrays.push_back(EncodeHeader(found.residuals, *encoded.mutable_residuals()));
  if (found.cleaned.present()) {
    part.arrays.push_back(EncodeHeader(found.cleaned, *encoded.mutable_cleaned()));
  }
  return part;
}

Part ToPart(const ClassifySummary& summary) {
  Part part;
  v1::ClassifySummary& encoded = *part.event.mutable_classify_summary();
  encoded.set_status(ToApi(kSolveStatuses, summary.status));
  encoded.set_algorithm(summary.algorithm);
  encoded.set_model(ToApi(kModelKinds, summary.model));
  encoded.set_tolerance(summary.tolerance);
  encoded.set_seconds(summary.seconds);
  return part;
}

}  // namespace pursuit::server
