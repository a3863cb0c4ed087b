// Finds a fully sampled centre of k-space in a scan, for ESPIRiT.

#include "core/tasks/coil_maps.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/strip.h"
#include "core/kernels/arithmetic.h"
#include "core/linalg/conjugate_gradients.h"
#include "core/model/validation.h"
#include "core/operators/checks.h"
#include "core/operators/instruments/coils.h"
#include "core/tasks/espirit.h"

namespace pursuit {
namespace {

constexpr Index kNarrowest = 8;
constexpr Index kWidest = 64;
constexpr Index kMostCoils = 128;
// Off the grid, a cell counts as sampled if a point lies within this many cells of it.
constexpr double kNear = 0.75;
// Points this many cells beyond the centre are fitted with it.
constexpr Index kRim = 4;

// The entries of a box of these sides around the centre of an array.
std::vector<Index> Box(const Shape& sides, const Shape& shape) {
  return JoinAxes(sides, Index{0}, [&](int a, Index k) {
    return (shape[a] / 2 - sides[a] / 2 + k) * AxisOf(shape, a).inner;
  });
}

Shape Clipped(Shape shape, Index most) {
  for (Index& side : shape) side = std::min(side, most);
  return shape;
}

// Each coil's box from a row of complex arrays of `shape`.
Array Cut(View values, const Shape& sides, const Shape& shape) {
  const Index coils = std::ssize(values) / (2 * EntriesOf(shape));
  const std::vector<Index> box = Box(sides, shape);
  std::vector<double> cut;
  for (Index c = 0; c < coils; ++c) {
    for (const Index i : box) {
      const View pair = Part(values, c * EntriesOf(shape) + i, 2);
      cut.insert(cut.end(), pair.begin(), pair.end());
    }
  }
  Shape all = sides;
  all.insert(all.begin(), coils);
  return Array::Own(all, std::move(cut), true);
}

absl::Status TooSparse(const Shape& found, const Shape& space) {
  return Invalid(
      "kspace is fully sampled only in a centre of %s, but estimating the coils needs at least %s, "
      "and 20 on each side is better: give the coils' maps, or estimate them from a calibration "
      "scan",
      ShapeText(found), ShapeText(Clipped(space, kNarrowest)));
}

double PartOf(const Array& array, Index entry, Index part) {
  return array.is_complex ? array.values[2 * entry + part] : part == 0 ? array.values[entry] : 0;
}

struct Scan {
  Shape space;
  BroadcastMask mask;  // Of all the k-space.
};

// The widest box that some frame has sampled everywhere, with the mean of those frames.
absl::StatusOr<Array> CentreOnGrid(const CoilTask& task, const Scan& scan) {
  const Array& kspace = task.kspace;
  const Index coils = kspace.shape[0];
  const Index each = kspace.size() / coils;
  const Shape widest = Clipped(scan.space, task.calibration);
  const std::vector<Index> box = Box(widest, scan.space);
  const Index size = std::ssize(box);
  std::vector<double> means(2 * coils * size);
  std::vector<double> counts(size);
  for (Index frame = 0; frame < each; frame += EntriesOf(scan.space)) {
    for (Index i = 0; i < size; ++i) {
      const auto sample = [&](Index j) {
        return PartOf(kspace, j / 2 * each + frame + box[i], j % 2);
      };
      bool seen = scan.mask.present() && scan.mask[frame + box[i]];
      for (Index j = 0; !scan.mask.present() && j < 2 * coils; ++j) seen = seen || sample(j) != 0;
      if (!seen) continue;
      ++counts[i];
      for (Index j = 0; j < 2 * coils; ++j) {
        double& mean = means[2 * (j / 2 * size + i) + j % 2];
        mean += (sample(j) - mean) / counts[i];
      }
    }
  }
  const auto is_full = [&](const Shape& sides) {
    return std::ranges::all_of(Box(sides, widest), [&](Index i) { return counts[i] > 0; });
  };
  Shape sides(widest.size(), 1);
  if (!is_full(sides)) return TooSparse(Shape(widest.size(), 0), scan.space);
  for (Index round = 1; round < task.calibration; ++round) {
    for (std::size_t a = 0; a < sides.size(); ++a) {
      if (sides[a] == widest[a]) continue;
      ++sides[a];
      if (!is_full(sides)) --sides[a];
    }
  }
  if (Clipped(sides, kNarrowest) != Clipped(scan.space, kNarrowest))
    return TooSparse(sides, scan.space);
  return Cut(means, sides, widest);
}

// The side of the box around the widest ball whose cells all have a point near them. `points` are
// in cycles a pixel of `grid`.
Index SampledWidth(View points, const Shape& grid) {
  const Index axes = std::ssize(grid);
  std::vector<bool> sampled(EntriesOf(grid));
  for (Index i = 0; i < std::ssize(points) / axes; ++i) {
    for (Index corner = 0; corner < 1 << axes; ++corner) {
      Index entry = 0;
      double distance = 0;
      for (Index a = 0; a < axes; ++a) {
        const double place = points[i * axes + a] * grid[a];
        const Index cell = static_cast<Index>(std::floor(place)) + (corner >> a & 1);
        distance += (place - cell) * (place - cell);
        entry = entry * grid[a] + (cell + grid[a] + grid[a] / 2) % grid[a];
      }
      if (distance <= kNear * kNear) sampled[entry] = true;
    }
  }
  const std::vector<Index> squares = JoinAxes(
      grid, Index{0}, [&](int a, Index k) { return (k - grid[a] / 2) * (k - grid[a] / 2); });
  Index nearest = kWidest * kWidest;
  for (Index i = 0; i < std::ssize(squares); ++i) {
    if (!sampled[i]) nearest = std::min(nearest, squares[i]);
  }
  return static_cast<Index>(2 * std::sqrt(nearest));
}

// The x that fits b best. Stopping early leaves alone what the points barely determine.
Vector FitImage(const Operator& A, View b) {
  Vector x(A.cols());
  Vector residual = Vector::Uninitialized(A.cols());
  Vector scratch;
  A.Adjoint(b, residual);
  const auto move = [&](double length, View direction) {
    AddScaled(length, direction, x);
    return true;
  };
  ConjugateGradients().Solve([&](View in, Span out) { A.Normal(in, out, scratch); }, move,
                             {1e-5, 50}, residual);
  return x;
}

// Fits a coarse image to each coil's central points, and takes its transform.
absl::StatusOr<Array> CentreOffGrid(const CoilTask& task, const Shape& space) {
  const Index axes = std::ssize(space);
  const Index coils = task.kspace.shape[0];
  const Index each = task.kspace.size() / coils;
  const Shape grid = Clipped(space, task.calibration + 2 * kRim);
  std::vector<Index> chosen;
  std::vector<double> points;
  for (Index i = 0; i < each; ++i) {
    const View point = Part(task.points.values, i % (task.points.size() / axes), axes);
    for (Index a = 0; a < axes; ++a) points.push_back(point[a] * space[a] / grid[a]);
    if (MaxAbs(View(points).last(axes)) <= 0.5) chosen.push_back(i);
    points.resize(chosen.size() * axes);
  }
  const Shape sides = Clipped(space, std::min(task.calibration, SampledWidth(points, grid)));
  if (chosen.empty() || Clipped(sides, kNarrowest) != Clipped(space, kNarrowest))
    return TooSparse(sides, space);

  const Index count = std::ssize(chosen);
  const NufftSpec spec{Array::Own({count, axes}, std::move(points)), grid};
  const absl::StatusOr<OperatorInfo> info = Describe(spec, {});
  if (!info.ok()) return info.status();
  const absl::StatusOr<BuiltOperator> built = Build(spec, *info, nullptr);
  if (!built.ok()) return built.status();
  const double unit = MaxAbs(task.kspace.values);
  PaddedFourier fourier(grid, grid);
  const std::vector<Index> centred = JoinAxes(grid, Index{0}, [&](int a, Index k) {
    return fourier.places(static_cast<int>(3 - axes) + a)[(k + grid[a] - grid[a] / 2) % grid[a]];
  });
  const auto spectrum = PlanesOf(fourier.spectrum());
  std::vector<double> spectra;
  Vector b(2 * count);
  for (Index c = 0; c < coils; ++c) {
    for (Index i = 0; i < b.size(); ++i)
      b[i] = PartOf(task.kspace, c * each + chosen[i % count], i / count) / unit;
    fourier.Forward(PlanesOf(View(FitImage(*built->op, b))), {});
    for (const Index i : centred) spectra.insert(spectra.end(), {spectrum.re[i], spectrum.im[i]});
  }
  return Cut(spectra, sides, grid);
}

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
  if (task.calibration < kNarrowest || task.calibration > kWidest) {
    return Invalid("calibration is %d, but it must be from %d to %d", task.calibration, kNarrowest,
                   kWidest);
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
  const Index coils = task.kspace.shape[0];
  const Index centre = EntriesOf(Clipped(scan.space, task.calibration + 2 * kRim));
  const Index points = task.points.present() ? task.kspace.size() / coils : 0;
  return EspiritBytes(coils, scan.space) + (64 * coils + 1024) * centre + 512 * points;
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
  const absl::StatusOr<Array> centre =
      task.points.present() ? CentreOffGrid(task, scan->space) : CentreOnGrid(task, *scan);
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
