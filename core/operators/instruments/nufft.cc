// The Fourier transform at points off the grid. The image is divided by a kernel's transform,
// transformed on a finer grid, and interpolated there with that kernel: the exponential of a
// semicircle, as in FINUFFT. A*A is a convolution, which needs no interpolation.

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/kernels/arithmetic.h"
#include "core/kernels/gridding.h"
#include "core/operators/checks.h"
#include "core/operators/instruments/coils.h"

namespace pursuit {
namespace {

using std::numbers::pi;
using Triple = PaddedFourier::Triple;
using Input = PaddedFourier::Input;

// A trajectory in float32 may round to just beyond its ends.
constexpr double kFarthestPoint = 0.5 + 1e-6;

// Half as long again, which with kFootprint cells gives an error near 1e-8 at worst.
Index FineLength(Index length) { return QuickLength(std::max(kFootprint, (3 * length + 1) / 2)); }

// Long enough for a convolution not to wrap around.
Index DoubledLength(Index length) { return QuickLength(2 * length); }

Shape Mapped(Shape shape, Index (*length)(Index)) {
  std::ranges::transform(shape, shape.begin(), length);
  return shape;
}

// The kernel along one axis. Distances count cells of the fine grid.
class Kernel {
 public:
  Kernel(Index length, Index fine)
      : fine_(static_cast<double>(fine)),
        beta_(0.97 * pi * kFootprint * (1 - length / (2 * fine_))) {
    for (Index i = 0; i < kFootprint; ++i) nodes_[i] = At(i / 2.0);
    for (int node = 0; node < kWeightTerms; ++node) {
      const double angle = pi * (node + 0.5) / kWeightTerms;
      for (Index cell = 0; cell < kFootprint; ++cell) {
        const double value = At(cell + (1 + std::cos(angle) - kFootprint) / 2) / kWeightTerms;
        for (int k = 0; k < kWeightTerms; ++k) series_[k][cell] += 2 * value * std::cos(k * angle);
      }
    }
  }

  // The shift is how far a footprint's first cell lies within the kernel's end.
  const WeightSeries& series() const { return series_; }

  // At a pixel this far from the origin, by the trapezoid rule, which is exact to the kernel's
  // tail.
  double Transform(Index pixel) const {
    double sum = nodes_[0] / 2;
    for (Index i = 1; i < kFootprint; ++i) sum += nodes_[i] * std::cos(pi * i * pixel / fine_);
    return sum;
  }

 private:
  double At(double distance) const {
    const double z = 2 * distance / kFootprint;
    return std::exp(beta_ * (std::sqrt(std::max(0.0, 1 - z * z)) - 1));
  }

  double fine_;
  double beta_;
  std::array<double, kFootprint> nodes_;
  WeightSeries series_{};
};

// The points of one frame, without the coordinates of axes that are one pixel long.
struct Trajectory {
  double at(Index point, int axis) const { return values[point * stride + columns[axis]]; }
  Index count() const { return std::ssize(values) / stride; }

  View values;
  Index stride;
  std::vector<int> columns;
  std::shared_ptr<const void> owner;  // Of the values, which the first A*A reads.
};

Footprints FootprintsOf(const Trajectory& points, const Shape& fine,
                        const std::vector<Kernel>& kernels) {
  const int axes = static_cast<int>(fine.size());
  const auto start = [&](Index i, int a) { return points.at(i, a) * fine[a] - kFootprint / 2.0; };
  // Quicker than the call of std::ceil.
  const auto ceiling = [](double v) { return static_cast<Index>(v) + (static_cast<Index>(v) < v); };
  const auto first_cell = [&](Index i, int a) {
    const Index cell = ceiling(start(i, a));
    return cell < 0 ? cell + fine[a] : cell;
  };
  // A counting sort by tiles of the grid that fit in the cache.
  const auto tile_of = [&](auto cell) {
    Index tile = 0;
    for (int a = 0; a < axes; ++a) {
      const int bits = a + 1 < axes ? 3 : 5;
      tile = tile * ((fine[a] >> bits) + 1) + (cell(a) >> bits);
    }
    return tile;
  };
  Positions tiles(points.count());
  Positions next(tile_of([&](int a) { return fine[a]; }) + 2);
  for (Index i = 0; i < points.count(); ++i) {
    tiles[i] = static_cast<Position>(tile_of([&](int a) { return first_cell(i, a); }));
    ++next[tiles[i] + 1];
  }
  std::partial_sum(next.begin(), next.end(), next.begin());
  Footprints footprints{axes, Positions(points.count()), Positions(points.count() * axes)};
  for (Position i = 0; i < points.count(); ++i) footprints.numbers[next[tiles[i]]++] = i;
  Vector shifts = Vector::Uninitialized(points.count() * axes);
  Index place = 0;
  for (const Position i : footprints.numbers) {
    for (int a = 0; a < axes; ++a, ++place) {
      footprints.cells[place] = static_cast<Position>(first_cell(i, a));
      shifts[place] = static_cast<double>(ceiling(start(i, a))) - start(i, a);
    }
  }
  std::vector<WeightSeries> series(axes);
  std::ranges::transform(kernels, series.begin(), &Kernel::series);
  footprints.weights = WeightsAt(series, shifts);
  return footprints;
}

class Nufft final : public Operator {
 public:
  // One trajectory serves all frames, or each has its own.
  Nufft(const OperatorInfo& info, const Array& coils, const Grid& space,
        std::vector<Trajectory> trajectories)
      : Operator(2 * info.measurements, 2 * EntriesOf(info.input_shape)),
        maps_(coils),
        space_(space),
        fine_(Mapped(space.lengths(), FineLength)),
        frames_(cols() / 2 / space.size()),
        trajectories_(std::move(trajectories)),
        fourier_(space.lengths(), fine_, kFootprint),
        image_(Vector::Uninitialized(2 * space.size())) {
    std::vector<Kernel> kernels;
    kernels.reserve(space.axes());
    for (int a = 0; a < space.axes(); ++a) kernels.emplace_back(space.lengths()[a], fine_[a]);
    const auto inverse = [&](int a, Index u) {
      return 1 / kernels[a].Transform(u - space.lengths()[a] / 2);
    };
    correction_ =
        JoinAxes(space.lengths(), 1 / std::sqrt(space.size()), inverse, std::multiplies());
    for (const Trajectory& points : trajectories_)
      footprints_.push_back(FootprintsOf(points, fine_, kernels));
    for (const int a : {0, 1}) {
      const std::vector<Index>& places = fourier_.places(a);
      for (std::size_t k = 0; k < places.size() + kFootprint; ++k)
        cell_places_[a].push_back(places[k % places.size()]);
    }
  }

  double scale() const { return maps_.scale(); }
  double Cost() const override {
    return 100 * static_cast<double>(cols() * maps_.count()) +
           std::pow(kFootprint, space_.axes()) * static_cast<double>(rows());
  }

 private:
  Index samples() const { return trajectories_[0].count(); }
  Index PathOf(Index frame) const { return frame % std::ssize(trajectories_); }

  // Calls visit(start, margin) for each row of each plane of the spectrum.
  template <typename Visit>
  void ForEachRow(Visit visit) const {
    const auto [re, im] = PlanesOf(fourier_.spectrum());
    for (double* plane : {re, im}) {
      for (const Index slab : fourier_.places(0)) {
        for (const Index row : fourier_.places(1))
          visit(plane + slab + row, plane + slab + row + fine_.back());
      }
    }
  }

  void Correct(Input from, Planes<double> to) const {
    const std::size_t size = correction_.size();
    Multiply(correction_, {from.re, size}, {to.re, size});
    Multiply(correction_, {from.im, size}, {to.im, size});
  }

  // Adds the adjoint for one coil, but for the correction.
  void AddSpread(Index path, Input values, ImageFactor map, Planes<double> image) const {
    Fill(0, fourier_.spectrum());
    Spread(footprints_[path], cell_places_, values, PlanesOf(fourier_.spectrum()));
    ForEachRow([](double* start, const double* margin) {
      for (Index k = 0; k < kFootprint; ++k) start[k] += margin[k];
    });
    fourier_.AddAdjoint(map, image);
  }

  void DoApply(View x, Span y) const override {
    for (Index frame = 0; frame < frames_; ++frame) {
      Correct(PlanesOf(x, frame, space_.size()), PlanesOf(image_));
      for (Index coil = 0; coil < maps_.count(); ++coil) {
        fourier_.Forward(PlanesOf(View(image_)), maps_[coil]);
        ForEachRow(
            [](const double* start, double* margin) { std::copy_n(start, kFootprint, margin); });
        Interpolate(footprints_[PathOf(frame)], cell_places_, PlanesOf(View(fourier_.spectrum())),
                    PlanesOf(y, coil * frames_ + frame, samples()));
      }
    }
  }

  void DoAdjoint(View y, Span x) const override {
    for (Index frame = 0; frame < frames_; ++frame) {
      Fill(0, image_);
      for (Index coil = 0; coil < maps_.count(); ++coil) {
        AddSpread(PathOf(frame), PlanesOf(y, coil * frames_ + frame, samples()), maps_[coil],
                  PlanesOf(image_));
      }
      Correct(PlanesOf(View(image_)), PlanesOf(x, frame, space_.size()));
    }
  }

  // The kernel Σₖ exp(2πi k·v)/√n, centred on a doubled grid. Each orthant of v is the adjoint of
  // the phases of a shift.
  Vector PointSpread(Index path, const Shape& doubled) const {
    const Shape& sides = space_.lengths();
    const Trajectory& points = trajectories_[path];
    Vector kernel(2 * EntriesOf(doubled));
    Vector phases = Vector::Uninitialized(2 * samples());
    for (unsigned orthant = 0; orthant < 1U << space_.axes(); ++orthant) {
      const auto least_lag = [&](int a) { return (orthant >> a & 1) != 0 ? -sides[a] : 0; };
      for (Index i = 0; i < samples(); ++i) {
        double turns = 0;
        for (int a = 0; a < space_.axes(); ++a)
          turns += points.at(i, a) * (least_lag(a) + (sides[a] >> 1));
        phases[i] = std::cos(2 * pi * turns);
        phases[samples() + i] = std::sin(2 * pi * turns);
      }
      Fill(0, image_);
      AddSpread(path, PlanesOf(View(phases)), {}, PlanesOf(image_));
      const std::vector<Index> places = JoinAxes(sides, Index{0}, [&](int a, Index u) {
        return (doubled[a] / 2 + least_lag(a) + u) * AxisOf(doubled, a).inner;
      });
      for (Index u = 0; u < space_.size(); ++u) {
        kernel[places[u]] = correction_[u] * image_[u];
        kernel[kernel.size() / 2 + places[u]] = correction_[u] * image_[space_.size() + u];
      }
    }
    return kernel;
  }

  // A refusal of memory may cut it short, and the next call then makes the filters that are
  // missing.
  void PrepareNormal() const {
    const Shape doubled = Mapped(space_.lengths(), DoubledLength);
    if (!toeplitz_) toeplitz_.emplace(space_.lengths(), doubled);
    PaddedFourier whole(doubled, doubled);
    const double factor = 1 / (std::sqrt(space_.size()) * static_cast<double>(EntriesOf(doubled)));
    for (Index path = std::ssize(filters_); path < std::ssize(trajectories_); ++path) {
      whole.Forward(PlanesOf(View(PointSpread(path, doubled))), {});
      const View real = whole.spectrum();
      filters_.push_back(toeplitz_->MakeFilter({true, true, true}, [&](const Triple& k) {
        return factor * real[whole.places(0)[k[0]] + whole.places(1)[k[1]] + whole.places(2)[k[2]]];
      }));
    }
  }

  void DoNormal(View x, Span out, Vector& /*scratch*/) const override {
    if (filters_.size() < trajectories_.size()) PrepareNormal();
    Fill(0, out);
    for (Index frame = 0; frame < frames_; ++frame) {
      for (Index coil = 0; coil < maps_.count(); ++coil) {
        toeplitz_->AddFiltered(PlanesOf(x, frame, space_.size()), maps_[coil],
                               filters_[PathOf(frame)], PlanesOf(out, frame, space_.size()));
      }
    }
  }

  CoilMaps maps_;
  Grid space_;
  Shape fine_;
  Index frames_;
  std::vector<Trajectory> trajectories_;
  std::vector<Footprints> footprints_;
  CellPlaces cell_places_;
  std::vector<double> correction_;
  mutable PaddedFourier fourier_;
  mutable Vector image_;
  // Made by the first A*A.
  mutable std::optional<PaddedFourier> toeplitz_;
  mutable std::vector<PaddedFourier::Filter> filters_;
};

absl::Status CheckUnit(const Array& points, const Shape& space) {
  const double reach = MaxAbs(points.values);
  if (reach <= kFarthestPoint) return absl::OkStatus();
  const auto longest = static_cast<double>(std::ranges::max(space));
  const char* advice = "divide them by their unit";
  if (reach <= 1.001) {
    advice = "if they run from -1 to 1, halve them, and if from 0 to 1, subtract 0.5";
  } else if (reach <= 1.001 * pi && reach > 0.9 * pi) {
    advice = "they look like radians, so divide them by 2 pi";
  } else if (reach <= 0.501 * longest) {
    advice = "they look like cycles in the field of view, so divide them by the image's dimensions";
  }
  return Invalid(
      "operator.nufft.points reaches %.6g, but it must be in cycles a pixel, from -0.5 to 0.5: %s",
      reach, advice);
}

Shape SpaceOf(const NufftSpec& spec) {
  return {spec.shape.end() - spec.points.shape.back(), spec.shape.end()};
}

}  // namespace

absl::StatusOr<OperatorInfo> Describe(const NufftSpec& spec, const DescribeContext& context) {
  const Array& points = spec.points;
  PURSUIT_RETURN_IF_ERROR(CheckValues(points, "operator.nufft.points"));
  PURSUIT_RETURN_IF_ERROR(CheckSignalShape(spec.shape, "operator.nufft.shape", context.limits));
  const Index axes = points.shape.back();
  const Index frame_axes = std::ssize(spec.shape) - axes;
  if (points.is_complex || axes > 3 || frame_axes < 0 || frame_axes > 1 ||
      std::ssize(points.shape) < 2 + frame_axes || points.shape.size() > 6) {
    return Invalid(
        "operator.nufft.points is %s%s, but it must be real, with a last axis that holds a "
        "coordinate for each axis of space in the shape %s",
        points.is_complex ? "complex, " : "", ShapeText(points.shape), ShapeText(spec.shape));
  }
  const Shape space = SpaceOf(spec);
  PURSUIT_RETURN_IF_ERROR(CheckUnit(points, space));
  Shape output(points.shape.begin(), points.shape.end() - 1);
  if (frame_axes == 1 && output[0] != 1 && output[0] != spec.shape[0]) {
    return Invalid(
        "operator.nufft.points has shape %s, so the first axis of the shape %s counts frames. The "
        "points' first axis must count them too, or be 1",
        ShapeText(points.shape), ShapeText(spec.shape));
  }
  const Index paths = frame_axes == 1 ? std::exchange(output[0], spec.shape[0]) : 1;
  if (spec.coils.present()) {
    PURSUIT_RETURN_IF_ERROR(CheckCoils(spec.coils, space, false, "operator.nufft.coils"));
    output.insert(output.begin(), spec.coils.shape[0]);
    PURSUIT_RETURN_IF_ERROR(CheckCoilsComeFirst(output, context, "operator.nufft.coils"));
  }
  PURSUIT_RETURN_IF_ERROR(
      CheckLength(EntriesOf(output), "operator.nufft's output", context.limits));
  const Shape sides = Grid(space).lengths();
  Shape fine = Mapped(sides, FineLength);
  fine.back() += 3 * kFootprint;
  OperatorInfo info{.input_shape = spec.shape,
                    .output_shape = output,
                    .measurements = EntriesOf(output),
                    .is_complex = true,
                    .has_spectrum = true,
                    .bytes = 16 * (EntriesOf(fine) + spec.coils.size()) + 32 * EntriesOf(space) +
                             (56 + 8 * paths) * EntriesOf(Mapped(sides, DoubledLength)) +
                             (8 * kFootprint + 48) * points.size() + TransformBytes(fine, 0),
                    .is_image = true};
  if (const double reach = MaxAbs(points.values); reach < 0.1 && points.size() >= 100) {
    info.notes.push_back(absl::StrFormat(
        "The points reach only %.2g cycles a pixel, of 0.5, so they hold no fine detail of the "
        "image. Check their unit, and the image's shape.",
        reach));
  }
  return info;
}

absl::StatusOr<BuiltOperator> Build(const NufftSpec& spec, const OperatorInfo& info,
                                    SetupCache* /*cache*/) {
  const Shape space = SpaceOf(spec);
  std::vector<int> columns;
  for (int a = 0; a < std::ssize(space); ++a) {
    if (space[a] > 1) columns.push_back(a);
  }
  if (columns.empty()) columns = {0};
  const Index paths = spec.shape.size() > space.size() ? spec.points.shape[0] : 1;
  std::vector<Trajectory> trajectories;
  trajectories.reserve(paths);
  for (Index path = 0; path < paths; ++path) {
    trajectories.push_back({Part(spec.points.values, path, spec.points.size() / paths),
                            std::ssize(space), columns, spec.points.owner});
  }
  const auto op = std::make_shared<Nufft>(info, spec.coils, Grid(space), std::move(trajectories));
  return BuiltOperator{.op = op,
                       .scale = op->scale(),
                       .spectrum = {.grid = Grid(spec.shape), .nearly_circulant = true}};
}

}  // namespace pursuit
