#include "core/tasks/coil_maps.h"

#include <algorithm>

#include "absl/strings/strip.h"
#include "core/kernels/arithmetic.h"
#include "core/model/validation.h"
#include "core/operators/checks.h"
#include "core/operators/instruments/coils.h"
#include "core/tasks/coil_centre.h"
#include "core/tasks/espirit.h"

namespace pursuit {
namespace {

constexpr Index kMostCoils = 128;

struct Scan {
  Shape space;
  BroadcastMask mask;  // Of all the k-space.
};

absl::Status CheckPoints(const CoilTask& task, const Limits& limits) {
  if (task.mask.present()) return Invalid("mask does not apply with points: leave it out");
  const absl::StatusOr<OperatorInfo> info = Describe(NufftSpec{task.points, task.shape}, {limits});
  if (!info.ok()) {
    // The request has these two fields at its top.
    return {info.status().code(), absl::StripPrefix(info.status().message(), "operator.nufft.")};
  }
  if (task.points.shape.back() != std::ssize(task.shape)) {
    return Invalid("shape is %s, but it must be that of a map, with the points' %d axes",
                   ShapeText(task.shape), task.points.shape.back());
  }
  const Shape& given = task.kspace.shape;
  Shape samples(given.begin() + 1, given.end());
  if (info->output_shape.size() == samples.size() && info->output_shape[0] == 1) samples[0] = 1;
  if (samples == info->output_shape) return absl::OkStatus();
  return Invalid("kspace has shape %s, but it must have the coils%s and then the points' shape, %s",
                 ShapeText(given),
                 Shape(given.begin(), given.end() - 1) == info->output_shape
                     ? " on its first axis, not on its last,"
                     : "",
                 ShapeText(info->output_shape));
}

absl::Status CheckGrid(const CoilTask& task, Scan& scan) {
  const Shape& given = task.kspace.shape;
  const Index axes = std::ssize(scan.space);
  const Index before = std::ssize(given) - axes;
  if (const auto note = NoteOnCoilAxis(task.kspace))
    return Invalid("kspace is out of order. %s", *note);
  if (before < 1 || before > 2 || !std::ranges::equal(scan.space, std::span(given).last(axes))) {
    return Invalid("kspace has shape %s, but it must have the coils, any frames, and the shape %s",
                   ShapeText(given), ShapeText(scan.space));
  }
  if (const auto note = NoteOnCorner(task.kspace, before, axes))
    return Invalid("kspace is not centred. %s", *note);
  if (!task.mask.present()) return absl::OkStatus();
  PURSUIT_RETURN_IF_ERROR(CheckValues(task.mask, "mask"));
  Array mask = task.mask;
  if (mask.shape.size() < given.size())
    mask.shape.insert(mask.shape.begin(), given.size() - mask.shape.size(), 1);
  const auto fits = [](Index side, Index length) { return side == 1 || side == length; };
  if (mask.is_complex || mask.shape[0] != 1 || !std::ranges::equal(mask.shape, given, fits)) {
    return Invalid(
        "mask has shape %s, but it must be real and fit the k-space, %s, after its first "
        "axis, which must hold the coils",
        ShapeText(task.mask.shape), ShapeText(given));
  }
  scan.mask = BroadcastMask(mask, given);
  return absl::OkStatus();
}

absl::StatusOr<Scan> CheckScan(const CoilTask& task, const Limits& limits) {
  PURSUIT_RETURN_IF_ERROR(CheckShape(task.kspace, "kspace"));
  if (task.calibration < kNarrowestCentre || task.calibration > kWidestCentre) {
    return Invalid("calibration is %d, but it must be from %d to %d", task.calibration,
                   kNarrowestCentre, kWidestCentre);
  }
  const Shape& given = task.kspace.shape;
  Scan scan{task.shape.empty() ? Shape(given.begin() + 1, given.end()) : task.shape};
  if (given.size() < 2 || (scan.space.size() > 3 && !task.points.present())) {
    return Invalid(
        "kspace has shape %s, but it must have the coils and then one to three axes of space. For "
        "frames between them, give the shape of a map",
        ShapeText(given));
  }
  PURSUIT_RETURN_IF_ERROR(task.points.present() ? CheckPoints(task, limits)
                                                : CheckGrid(task, scan));
  if (given[0] > kMostCoils) {
    return Invalid("kspace has %d coils on its first axis, but at most %d can be estimated",
                   given[0], kMostCoils);
  }
  PURSUIT_RETURN_IF_ERROR(CheckMeasured(task.kspace, scan.mask, "kspace"));
  if (MaxAbs(task.kspace.values) == 0) return Invalid("kspace is zero everywhere");
  PURSUIT_RETURN_IF_ERROR(
      CheckLength(given[0] * EntriesOf(scan.space), "kspace's coils times the pixels", limits));
  return scan;
}

Index BytesOf(const CoilTask& task, const Scan& scan) {
  return EspiritBytes(task.kspace.shape[0], scan.space) + CentreBytes(task, scan.space);
}

}  // namespace

absl::StatusOr<Index> PlanCoils(const CoilTask& task, const Limits& limits) {
  const absl::StatusOr<Scan> scan = CheckScan(task, limits);
  if (!scan.ok()) return scan.status();
  PURSUIT_RETURN_IF_ERROR(CheckMemory(BytesOf(task, *scan), limits));
  return BytesOf(task, *scan);
}

absl::StatusOr<CoilEstimate> EstimateCoils(const CoilTask& task, const Context& context) {
  const absl::StatusOr<Scan> scan = CheckScan(task, context.limits);
  if (!scan.ok()) return scan.status();
  PURSUIT_RETURN_IF_ERROR(CheckMemory(BytesOf(task, *scan), context.limits));
  const ExecutionScope scope(1, context.cancel);
  const absl::StatusOr<Array> centre = task.points.present()
                                           ? CentreOffGrid(task, scan->space)
                                           : CentreOnGrid(task, scan->space, scan->mask);
  if (!centre.ok()) return centre.status();
  Array coils;
  if (!Cancelled()) {
    if (MaxAbs(centre->values) == 0) return Invalid("kspace is zero all over its centre");
    coils = Espirit(*centre, scan->space);
  }
  if (Cancelled()) return absl::CancelledError("the estimate of the coils was cancelled");
  return CoilEstimate{std::move(coils), {centre->shape.begin() + 1, centre->shape.end()}};
}

}  // namespace pursuit
